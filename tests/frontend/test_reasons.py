import ast
import re

import pytest

from frontend.language import speaking
from frontend.reasons import translated
from frontend.wording import as_sentence
from pulsewave.markers.compute import compute_markers
from pulsewave.reasons.arrival import received
from pulsewave.reasons.catalogue import WORDING
from pulsewave.reasons.for_operators import FOR_OPERATORS
from pulsewave.reasons.text import coded
from pulsewave.scan import LiveScan
from tests.beats import plain_beat
from tests.frontend.test_translations import SCRIPTS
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
            shown = translated(reason)
        assert not re.search("[A-Za-z]", shown), reason
        assert sorted(re.findall(r"\d+", shown)) == sorted(re.findall(r"\d+", reason))


def test_cause_within_a_reason_is_translated_and_numbers_keep_their_places():
    with speaking("hi"):
        shown = translated(received("the signal is too noisy (3 of the 10 good beats needed)"))
    assert as_sentence(shown) == "सिग्नल साफ़ नहीं है (10 सही धड़कनें चाहिए थीं, 3 मिलीं)।"


@pytest.mark.parametrize("text", ["", "a fault of {tomorrow}, at 100%"])
def test_unknown_text_is_shown_as_it_is(text):
    with speaking("ta"):
        assert translated(text) == text


@pytest.mark.parametrize("language", TRANSLATED)
def test_every_code_that_an_operator_sees_is_translated_with_its_values(language):
    for code, wording in FOR_OPERATORS.items():
        values = {name: f"<{name}>" for name in re.findall(r"\{(\w+)\}", wording)}
        with speaking(language):
            shown = translated(coded(code, **values))
        assert re.search(SCRIPTS[language], shown), code
        assert all(value in shown for value in values.values()), code


def test_sources_give_known_codes_all_their_values():
    paths = [
        p for top in ("pulsewave", "device_agent", "backend") for p in ROOT.glob(f"{top}/**/*.py")
    ]
    calls = [
        node
        for path in paths
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "coded"
    ]
    assert calls
    for call in calls:
        given = {keyword.arg for keyword in call.keywords}
        for code in (
            node.value for node in ast.walk(call.args[0]) if isinstance(node, ast.Constant)
        ):
            if isinstance(code, str):
                needed = set(re.findall(r"\{(\w+)\}", WORDING[code]))
                assert None in given or given == needed, code
