import json
from uuid import uuid4

import pytest

from pulsewave.preview import Guidance
from wire.agent import parse_from_agent, parse_hello
from wire.preview import MAX_ECHO_POINTS, MAX_REJECTION_CHARS, MAX_TRACE_POINTS, ScanPreview
from wire.protocol import MAX_MESSAGE_BYTES, VersionError, WireError

ID = "7d444840-9dc0-11d1-b245-5ffdce74fad2"
END = {"type": "end", "recording_id": ID, "sequence": 3, "outcome": {"complete": True}}


def test_field_added_later_is_ignored():
    assert parse_from_agent(json.dumps(END | {"later": 1})) == parse_from_agent(json.dumps(END))


@pytest.mark.parametrize(("protocol", "older"), [(0, "agent"), (2, "server")])
def test_another_version_is_named_whatever_else_its_hello_holds(protocol, older):
    with pytest.raises(VersionError, match=f"protocol {protocol} .* on the {older}"):
        parse_hello(json.dumps({"type": "hello", "protocol": protocol, "source": 7}))


@pytest.mark.parametrize(
    "text",
    [
        "",
        b"\xff\xfe",
        "[]",
        "[" * 5000,
        '{"type": "Asha"}',
        json.dumps(END | {"sequence": -1}),
        json.dumps(END | {"sequence": 2**40}),
        json.dumps(END | {"recording_id": "Asha"}),
        json.dumps(END | {"outcome": {"complete": False, "reason": "Asha\0"}}),
    ],
    ids=range(9),
)
def test_bad_message_is_refused_without_being_quoted(text):
    with pytest.raises(WireError, match="not valid") as caught:
        parse_from_agent(text)
    assert "Asha" not in str(caught.value)


def test_oversized_message_is_refused():
    with pytest.raises(WireError, match="limit"):
        parse_from_agent(json.dumps(END | {"padding": "x" * MAX_MESSAGE_BYTES}))


def test_largest_preview_fits_a_postgres_notification():
    longest = -1.2345678901234567e-300
    preview = ScanPreview(
        recording_id=uuid4(),
        elapsed_s=-longest,
        guidance=max(Guidance, key=len),
        quality=-longest,
        good_beats=100_000,
        beats_needed=100_000,
        heart_rate_bpm=longest,
        rejected_beats=100_000,
        rejection='"' * MAX_REJECTION_CHARS,
        echo_line={
            "brightness": [255] * MAX_ECHO_POINTS,
            "start_mm": longest,
            "end_mm": longest,
            "walls_mm": (longest, longest),
        },
        trace={
            "channel": "c" * 40,
            "samples": [longest] * MAX_TRACE_POINTS,
            "rate_hz": -longest,
            "start_s": longest,
        },
    )
    envelope_bytes = 64
    assert len(preview.model_dump_json()) + envelope_bytes < 8000
