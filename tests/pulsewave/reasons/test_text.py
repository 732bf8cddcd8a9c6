import copy
import json
import pickle
import re

import pytest

from pulsewave.beat import Beat
from pulsewave.markers import compute_markers
from pulsewave.pulse.faults import Fault
from pulsewave.reasons.arrival import received
from pulsewave.reasons.catalogue import WORDING
from pulsewave.reasons.first_release import SENTENCES
from pulsewave.reasons.text import coded, from_code, from_stored, joined, to_code, to_stored
from tests.beats import plain_beat
from wire.agent import Outcome
from wire.preview import ScanPreview

NOISY = "the signal is too noisy (3 of the 10 good beats needed)"
NOISY_CODE = {
    "code": "scan.too_few_beats_because",
    "values": {"cause": {"code": "beat.noisy"}, "good": "3", "needed": "10"},
}


def test_reason_is_its_sentence_to_a_caller():
    reason = coded("scan.too_few_beats_because", cause=Fault.NOISY, good=3, needed=10)
    assert (reason, repr(reason), json.dumps(reason)) == (NOISY, repr(NOISY), json.dumps(NOISY))
    assert {NOISY: 1}[reason] == 1
    for same in (reason, pickle.loads(pickle.dumps(reason)), copy.deepcopy(reason)):
        assert (same, to_code(same)) == (NOISY, NOISY_CODE)


def test_every_reason_of_an_analysis_has_a_code_and_its_plain_data_has_none():
    analysis = compute_markers([plain_beat(number) for number in range(10)], seated=True)
    assert analysis.notes
    assert all(map(to_code, [*analysis.missing.values(), *analysis.notes]))
    data = analysis.to_dict()
    assert {type(text) for text in [*data["missing"].values(), *data["notes"]]} == {str}


@pytest.mark.parametrize("code", SENTENCES)
def test_sentence_of_the_first_release_arrives_as_its_code_with_its_values(code):
    values = {name: f"<{name}>" for name in re.findall(r"\{(\w+)\}", SENTENCES[code])}
    arrived = received(SENTENCES[code].format(**values))
    assert (arrived.code, arrived.values) == (code, values)


def test_old_agents_messages_are_worded_anew(monkeypatch):
    monkeypatch.setitem(WORDING, "beat.noisy", "there is too much noise")
    outcome = Outcome.model_validate_json(json.dumps({"complete": False, "reason": NOISY}))
    assert outcome.reason_code == NOISY_CODE
    assert outcome.coded_reason == "there is too much noise (3 of the 10 good beats needed)"
    beat = Beat.from_dict(plain_beat(0).to_dict() | {"reason": "the signal is too noisy"})
    assert beat.reason == "there is too much noise"
    assert beat.to_dict()["reason_code"] == {"code": "beat.noisy"}


def test_old_agents_preview_gains_the_code_of_its_rejection():
    fields = dict.fromkeys(("elapsed_s", "quality", "good_beats", "beats_needed"), 0)
    fields |= dict.fromkeys(("heart_rate_bpm", "echo_line", "trace"))
    fields |= {"recording_id": "0" * 32, "guidance": "good", "rejection": "the beat came early"}
    assert ScanPreview.model_validate(fields).rejection_code == "rhythm.early"


def test_code_counts_before_the_senders_wording():
    assert received("too much noise, in a later release's words", NOISY_CODE) == NOISY


def nested(depth):
    cause = nested(depth - 1) if depth else "x"
    return {"code": "usb.halted", "values": {"cause": cause}}


@pytest.mark.parametrize(
    "code",
    [
        None,
        "beat.noisy",
        {"code": "of.a_later_release"},
        {"code": ["beat.noisy"]},
        {"code": "usb.halted"},
        {"code": "usb.halted", "values": ["cause"]},
        {"code": "usb.halted", "values": {"cause": 3}},
        {"code": "usb.halted", "values": {"cause": "a\0"}},
        nested(100),
    ],
)
def test_unknown_text_with_no_usable_code_is_kept_as_it_is(code):
    assert from_code(code) is None
    kept = received("a fault of {tomorrow}, at 100%", code)
    assert to_stored(kept) == from_stored(kept) == "a fault of {tomorrow}, at 100%"


def test_joined_notes_keep_their_codes(monkeypatch):
    stored = to_stored(joined([coded("note.level_channel", channel="ecg"), "Typed.", "Also."]))
    monkeypatch.setitem(WORDING, "note.level_channel", "{channel} is flat.")
    assert from_stored(stored) == "ecg is flat. Typed. Also."
    assert joined([]) is None
