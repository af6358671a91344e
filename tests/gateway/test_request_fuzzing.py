"""Whatever arrives on a command topic, it is refused with a reply or becomes a checked call."""

import json
from contextlib import suppress

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from drivers.errors import RfidError
from drivers.registry import command_catalogue, gatekeeper, make_settings
from drivers.testing.conformance import fuzzing
from gateway.commands.request import BadRequest, parse_request
from gateway.messages import Reply
from tests.support.examples import ALL_LEVELS

scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary(max_size=20).map(bytes.hex)
values = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3)
)
envelopes = st.dictionaries(st.sampled_from(["id", "wait", "expires_in", "x"]), values).map(json.dumps).map(str.encode)


@fuzzing
@given(st.binary() | envelopes)
@example(b"[" * 60_000)
@example(b'{"id": "\\ud800"}')
@example(b'{"id": ' + b"9" * 5000 + b"}")
def test_any_payload_is_parsed_or_gets_a_reply(payload):
    try:
        id, outcome = parse_request(payload).envelope.id, {}
    except BadRequest as error:
        id, outcome = error.id, error
    assert json.loads(Reply.to(id, "beep", outcome).encode())["ok"] == (outcome == {})


@pytest.mark.parametrize("payload", [b'{"amount": 1, "amount": 100}', b'{"wait": NaN}', b"[]", b'{"id": true}'])
def test_an_ambiguous_request_is_refused(payload):
    with pytest.raises(BadRequest):
        parse_request(payload)


def test_any_arguments_are_checked_or_refused():
    @fuzzing
    @given(st.data())
    def check(data):
        for command, drivers in data.draw(st.lists(st.sampled_from(command_catalogue()), min_size=5, max_size=5)):
            names = st.sampled_from([*command.args.model_fields, "x"])
            arguments = data.draw(st.dictionaries(names, st.integers(0, 9) | values))
            keeper = gatekeeper(make_settings(drivers[0], "unused", allow=ALL_LEVELS), {})
            with suppress(RfidError):
                assert keeper.prepare(command.name, arguments).command is command

    check()
