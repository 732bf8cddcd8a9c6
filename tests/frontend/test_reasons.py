import ast
import re

import pytest

from frontend.language import speaking
from frontend.reasons import STORED, translate_stored
from frontend.wording import as_sentence
from pulsewave.markers.compute import compute_markers
from pulsewave.scan import LiveScan
from tests.beats import plain_beat
from tools.translations import ROOT, TRANSLATED


@pytest.mark.parametrize("language", TRANSLATED)
def test_the_cores_own_reasons_are_translated_and_keep_their_numbers(language):
    scan = LiveScan()
    scan.finish()
    beats = [plain_beat(number) for number in range(10)]
    uncuffed = compute_markers(beats, seated=True)
    too_few = compute_markers(beats[:3], min_beats=10)
    for reason in [scan.ending.reason, too_few.reason, uncuffed.missing["beta"], *uncuffed.notes]:
        with speaking(language):
            shown = translate_stored(reason)
        assert not re.search("[A-Za-z]", shown), reason
        assert sorted(re.findall(r"\d+", shown)) == sorted(re.findall(r"\d+", reason))


def test_cause_within_a_reason_is_translated_and_numbers_keep_their_places():
    with speaking("hi"):
        shown = translate_stored("the signal is too noisy (3 of the 10 good beats needed)")
    assert as_sentence(shown) == "सिग्नल साफ़ नहीं है (10 सही धड़कनें चाहिए थीं, 3 मिलीं)।"


@pytest.mark.parametrize("text", ["", "a fault of {tomorrow}, at 100%"])
def test_unknown_text_is_shown_as_it_is(text):
    with speaking("ta"):
        assert translate_stored(text) == text


def test_each_known_reason_is_still_worded_so_by_its_source():
    paths = [*ROOT.glob("pulsewave/**/*.py"), *ROOT.glob("device_agent/**/*.py")]
    written = "\n".join(
        node.value
        for path in [*paths, ROOT / "backend/ways/live/agent_socket.py"]
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    pieces = {piece.strip(" :()") for message in STORED for piece in re.split(r"\{\w+\}", message)}
    assert {piece for piece in pieces if piece not in written} == set()
