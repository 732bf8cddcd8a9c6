"""What the first release answered its users and its agent, today's server still answers."""

import re
from collections import Counter

import pytest

from tests.releases.changes import CORRECTIONS, correction_for
from tests.releases.replay import Difference, recorded, replay
from tests.releases.talking import new_server

FIRST = recorded("first")


class Noted:
    """Keeps a line's answers."""

    def __init__(self, line):
        self.address, self.admin_token, self.answers = line.address, line.admin_token, []
        self._line = line

    def take(self, step):
        self.answers.append(self._line.take(step))
        return self.answers[-1]


class Broken:
    """Gives the noted answers again, with `harm` done to that of one step."""

    def __init__(self, noted, number, harm):
        self.address, self.admin_token = noted.address, noted.admin_token
        self._answers = iter(
            harm(answer) if place == number else answer
            for place, answer in enumerate(noted.answers)
        )

    def take(self, _step):
        return next(self._answers)


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    found = []
    with new_server(tmp_path_factory.mktemp("replay")) as line:
        noted = Noted(line)
        try:
            found.extend(replay(FIRST, noted))
        except Exception as error:
            error.add_note(f"Before that: {breaks(found)[:5]}")
            raise
    return noted, found


def breaks(differences):
    return [each for each in differences if not correction_for(each)]


def test_every_recorded_answer_is_still_given(today):
    assert breaks(today[1]) == []


def test_every_named_correction_is_needed(today):
    assert set(map(correction_for, today[1])) >= set(CORRECTIONS)


def test_recording_has_each_role_and_a_resent_beat():
    assert {step["who"] for step in FIRST["steps"]} >= {"admin", "operator", "physician", "agent"}
    sent = [step["json"] for step in FIRST["steps"] if step["do"] == "SEND"]
    assert max(Counter(each["sequence"] for each in sent if each["type"] == "beat").values()) == 2


def _body(change):
    return lambda answer: answer | {"body": change(answer["body"])}


@pytest.mark.parametrize(
    ("path", "harm", "place"),
    [
        ("/me$", lambda answer: answer | {"status": 403}, ".status"),
        ("/me$", _body(lambda me: {key: me[key] for key in me if key != "role"}), ".role"),
        ("/me$", _body(lambda me: me | {"must_change_password": 0}), ".must_change_password"),
        ("/me$", _body(lambda me: me | {"id": me["id"][:24] + "0" * 12}), ".id"),
        ("/queue$", _body(lambda queue: queue | {"items": queue["items"][1:]}), ".length"),
        ("/cohort.csv", _body(lambda csv: csv | {"columns": ["new", *csv["columns"]]}), "[]"),
        ("/nothing$", _body(lambda error: error | {"detail": "Reworded."}), ".detail"),
    ],
)
def test_broken_answer_is_noticed(today, path, harm, place):
    paths = (step.get("path", "") for step in FIRST["steps"])
    number = next(number for number, each in enumerate(paths) if re.search(path, each))
    first = next(each for each in replay(FIRST, Broken(today[0], number, harm)) if breaks([each]))
    assert first.step == number
    assert first.place.endswith(place)


@pytest.mark.parametrize(
    ("marker", "new"), [("beta", 0.701), ("rm", 0.8), ("rm", None), ("rm", ...)]
)
def test_correction_excuses_only_its_own_marker_within_its_bound(marker, new):
    assert correction_for(Difference(0, ".markers.rm", 0.7, 0.701))
    assert not correction_for(Difference(0, f".markers.{marker}", 0.7, new))
