"""Every page, paper and file tells the same of a visit, and what the rules say."""

import csv
import html
import io
import math
import random
import re
from collections import Counter

import pytest

from backend.ground.database.base import now
from backend.ways.reports import report
from tests.backend.stories import ACTS, CLASSES, STEPS, Story

LABELS = dict(
    zip(
        STEPS, ["Routine", "Recheck on another day", "See a doctor today", "Refer now"], strict=True
    )
)
AWKWARD = [
    [("scan", "good", "rest"), ("read", 150, 80, "post_exercise")],
    [("read", 165, 80), ("refer", "routine"), ("scan", "uneven", "rest")],
    [("read", 118, 66), ("refer", "routine"), ("amend",)],
    [("refer", "urgent"), ("refer", "urgent")],
    [("read", 190, 90), ("read", 184, 90), ("withdraw",), ("strike", 0)],
]


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def row_of(page, key):
    return "".join(row for row in re.findall(r"<li>.*?</li>", page, re.S) if str(key) in row)


def tell(story, acts):
    for act, *told in acts:
        getattr(story, act)(*told)
        story.db.commit()
    return story


def at_random(rng):
    return [(act,) for act in rng.choices(ACTS, k=rng.randint(3, 10))]


def check_pages(story, get, lists):
    session, referred = story.visit, bool(story.referrals)
    waits = not story.signed and bool(story.readings or story.usable or referred)
    history = get(f"/subjects/{session.subject_id}").text.split("<article")[1:]
    pages = {
        "visit": get(f"/sessions/{session.id}").text,
        "review": get(f"/sessions/{session.id}/review").text,
        "history": next(each for each in history if str(session.id) in each),
        "worklist": row_of(lists["worklist"], session.id),
        "referrals": row_of(lists["referrals"], session.subject.code),
        "queue": row_of(lists["queue"], session.id),
    }
    assert bool(pages["worklist"]) == waits
    line = words(pages.pop("referrals") or "")
    # A physician may have withdrawn the referral for an urgent pressure.
    if story.step != "urgent" or referred or not story.answered:
        advised = story.step in STEPS[1:]
        assert story.age < 18 or bool(line) == (referred or advised or story.irregular)
        assert story.step not in STEPS[2:] or LABELS[story.step] in line
    if line:
        assert f"{story.sex.capitalize()}, {story.age} years" in line
        assert ("have an ECG" in line) == story.irregular
    for name, text in ((name, words(page)) for name, page in pages.items() if page):
        told = [step for step in STEPS[1:] if LABELS[step] in text]
        # The queue marks only the urgent, and a referral that sets the step gives its urgency.
        shows = {"queue": story.step == "urgent"}.get(name, story.step in STEPS[1:])
        assert told == [story.step] * shows, name
        if name in ("review", "worklist") and (referred or story.step != "routine"):
            above_referrals = pages[name].split('class="decision')[0]
            assert "Routine" not in above_referrals, name
        if name != "history":
            assert f"{story.sex.capitalize()}, {story.age} years" in text, name
        if story.pressure:
            assert "{}/{} mmHg".format(*story.pressure) in text, name
            assert name == "queue" or (story.pressure_class or "") in text, name
        if name in ("review", "history", "worklist"):
            assert ("Irregular rhythm" in text) == story.irregular, name
    if referred:
        assert f"Send them to {story.referral['place']}." in words(pages["visit"])


def check_api(story, get, lists):
    key = story.visit.id
    visit, review = (get(f"/api/v1/sessions/{key}{part}").json() for part in ("", "/review"))
    for found in (visit, review, *(e for e in lists["waiting"] if e["session"]["id"] == str(key))):
        assert (found["advice"] or {"name": "no_reading"})["name"] == (story.step or "no_reading")
        assert (found["pressure_class"] or {}).get("label") == story.pressure_class
        assert found["irregular_rhythm"] == story.irregular
    assert (visit["is_child"], bool(review["sign_off"])) == (story.age < 18, story.signed)
    assert (visit["referral"] or {}).get("destination") == (story.referral or {}).get("place")
    (queued,) = [each for each in lists["queued"] if each["session"]["id"] == str(key)]
    if story.step == "urgent" or (story.usable and not story.pressure and not story.referrals):
        assert queued["next_step"] == visit["next_step"]


def beta_of(story, scan):
    """The lumen swings from 6 to 6.5 mm."""
    cuff = story.mean(scan["condition"])
    return pytest.approx(math.log(cuff[0] / cuff[1]) * 12, rel=0.02) if cuff else None


def step_in_words(story):
    if story.step == "routine" and story.referrals:
        return "Referred"
    if story.left_to_physician:
        return "A physician decides"
    return LABELS.get(story.step, "Take a cuff reading")


def check_paper(story, get):
    slip = get(f"/api/v1/sessions/{story.visit.id}/slip").json()
    only_referred = story.referrals and story.step in STEPS[:2]
    no_step = "physician" if story.left_to_physician else "no_reading"
    assert slip["step"] == ("referred" if only_referred else story.step or no_step)
    assert (slip["systolic_mmhg"], slip["diastolic_mmhg"]) == (story.pressure or (None, None))
    assert (slip["sex"], slip["age_years"]) == (story.sex, story.age)
    assert slip["irregular_rhythm"] == ("ECG" in str(slip["english"])) == story.irregular
    assert slip["pressure_class"] == story.pressure_class
    assert not story.referral or slip["text"]["place"] == story.referral["place"]
    assert bool(slip["text"]["training"]) == story.visit.camp.training


def check_report(story, data):
    found = data["pressure"]
    assert found["step"].split(" (")[0] == step_in_words(story)
    assert found["mean"] == ("{}/{}".format(*story.pressure) if story.pressure else None)
    assert (found["child"], found["uneven"]) == (story.age < 18, story.irregular)
    assert data["sign_off"]["signed"] == story.signed
    assert not story.referral or story.referral["place"] in data["referrals"][0]["text"]
    for column in data["scans"]["columns"]:
        scan = story.scans[column["number"] - 1]
        assert scan in story.usable
        assert column["setup"].startswith(scan["side"])


def check_files(story, get, lists):
    key = str(story.visit.id)
    rows = [row for row in lists["cohort"] if row["session_id"] == key]
    scans = story.usable or story.kept[-1:]
    assert [row["recording_id"] for row in rows] == ([str(s["id"]) for s in scans] or [""])
    for row in rows:
        assert row["visit_irregular_rhythm"] == str(story.irregular).lower()
        assert (row["advice"] or None, row["sex"]) == (story.step, story.sex)
        assert (int(row["age_years"]), row["signed_off"]) == (story.age, str(story.signed).lower())
        assert row["referral_urgency"] == (STEPS[story.referral["rank"]] if story.referral else "")
        cuff = [float(row[n]) for n in ("cuff_systolic_mmhg", "cuff_diastolic_mmhg") if row[n]]
        assert cuff == pytest.approx(story.mean(row["condition"] or "rest"), abs=0.0051)
    for row, scan in zip(rows, scans, strict=False):
        assert (row["irregular_rhythm"] == "true") == (scan["kind"] == "uneven")
        if scan in story.usable:
            assert (row["side"], int(row["good_beats"])) == (scan["side"], scan["beats"])
            assert (float(row["beta_brachial"] or 0) or None) == beta_of(story, scan)

    bundle = get(f"/api/v1/subjects/{story.visit.subject_id}/fhir").json()
    resources = [each["resource"] for each in bundle["entry"]]
    *observations, summary = [r for r in resources if key in str(r.get("encounter"))]
    assert f"Next step: {step_in_words(story)}." in summary["conclusion"]
    assert ("irregular" in summary["conclusion"]) == story.irregular
    assert ("for adults" in summary["conclusion"]) == (story.age < 18)
    assert (summary["status"] == "final") == story.signed
    assert observations[0]["valueQuantity"]["value"] == story.age
    betas = [
        each["valueQuantity"]["value"]
        for each in observations
        if "valueQuantity" in each and "'beta'" in str(each["code"])
    ]
    assert betas == [float(row["beta"]) for row in rows if row["beta"]]


def check_camp(stories, get, records):
    camp = stories[0].visit.camp
    among = f"camp_id={camp.id}&training={camp.training}"
    exported = get(f"/api/v1/cohort.csv?{among}").content.decode("utf-8-sig")
    lists = {
        "queue": get(f"/camps/{camp.id}").text,
        "queued": get(f"/api/v1/camps/{camp.id}/queue").json()["items"],
        "worklist": get(f"/worklist?{among}").text,
        "waiting": get(f"/api/v1/worklist?{among}").json()["items"],
        "referrals": get(f"/referrals?training={camp.training}").text,
        "cohort": list(csv.DictReader(io.StringIO(exported))),
    }
    for story in stories:
        check_pages(story, get, lists)
        check_api(story, get, lists)
        check_paper(story, get)
        check_files(story, get, lists)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(report, "typeset", lambda data: data)
            check_report(story, report.make_report(records.db, story.visit.id, by=story.by)[1])
        records.db.commit()
    counted = get(f"/api/v1/cohort?{among}").json()["pressure_classes"].get(camp.guideline, [])
    classes = Counter(story.pressure_class for story in stories if story.pressure_class)
    assert {each["label"]: each["people"] for each in counted if each["people"]} == classes


def new_camp(records, rng):
    """It is about noon there, so that no midnight empties its queue."""
    camp = records.new_camp(f"Etc/GMT{now().hour - 12:+d}")
    camp.guideline, camp.referral_place = rng.choice(list(CLASSES)), "Taluk hospital"
    return camp


def test_every_surface_tells_the_same_of_awkward_visits(records, sessions, client):
    rng = random.Random(1)
    camp = new_camp(records, rng)
    plots = [*AWKWARD, *(at_random(rng) for _ in range(2))]
    stories = [tell(Story(records, sessions, camp, rng), acts) for acts in plots]
    records.sign_in(client, "admin")
    client.headers.update(records.bearer("admin"))
    check_camp(stories, client.get, records)
