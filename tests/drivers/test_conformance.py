"""Every installed driver passes the same suite."""

from drivers.registry import driver_names
from drivers.testing.conformance import Conformance

for name in driver_names():
    globals()[f"Test_{name}"] = type(f"Test_{name}", (Conformance,), {"driver": name})
