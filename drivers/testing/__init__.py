"""Test support for driver authors. It needs the extra `testing`."""

import pytest

pytest.register_assert_rewrite("drivers.testing.conformance", "drivers.testing.card_conformance")
