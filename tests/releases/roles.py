"""What the admin, the operator and the physician ask in a recorded day. Everyone is made up."""

import math
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from uuid import UUID

from tests.releases.talking import PASSWORD

NOBODY = str(UUID(int=1))
ASHA = {"name": "Asha Made Up", "sex": "female", "birth_date": "1971-05-04", "place": "Kolar"}
RAVI = {"name": "ரவி Invented", "sex": "male", "age_years": 63, "phone": "9000000001"}
CONSENT = {"consent": True}
WHY = {"reason": "Entered by mistake"}
ROSTER = (
    "name,sex,age,place,systolic,diastolic\nMeena Fictional,F,44,Hosur,132,84\n"
    "Gopal Imagined,M,58,Hosur,,\nAsha Made Up,F,55,Kolar,,\n"
)


def camp_day(admin, agent):
    day = _set_up(admin)
    day.device = agent.pair(admin)
    _register(day.operator, day)
    _scan(day.operator, agent, day)
    _import_file(day.operator, day)
    _review(day.physician, day)
    _refer(day.physician, day)
    _export(admin, day)
    _keep_lists(admin, day)
    _keep_subjects(admin, day)
    _refusals(admin, day)
    _close(admin, agent, day)


def _set_up(admin):
    day = SimpleNamespace(users={})
    for role in ("operator", "physician"):
        new = {"username": role, "full_name": f"The {role}", "role": role, "password": PASSWORD}
        day.users[role] = user = admin.post("/users", new)
        token = admin.post(f"/users/{user['id']}/tokens", {"name": "script"})["token"]
        setattr(day, role, admin.other(role, token))
        getattr(day, role).get("/me")
    admin.post("/users", new, status=409)
    fields = {"name": "Practice", "time_zone": "UTC", "referral_place": "District hospital"}
    camp = admin.post("/camps", fields | {"training": True})
    day.camp = f"/camps/{camp['id']}"
    edit = fields | {"name": "Practice day", "edition": camp["edition"]}
    admin.ask("PUT", day.camp, edit)
    admin.ask("PUT", day.camp, edit | {"name": "Stale"}, status=409)
    team = {"all_operators": False, "operator_ids": [day.users["operator"]["id"]]}
    edition = admin.get(f"{day.camp}/team")["edition"]
    admin.ask("PUT", f"{day.camp}/team", team | {"edition": edition})
    admin.post("/camps", fields | {"name": "Lost", "time_zone": "Mars/Olympus"}, status=422)
    admin.get("/me", "/users", "/camps", day.camp, "/guidelines", "/join")
    return day


def _cuff(systolic, diastolic, **more):
    return {"systolic_mmhg": systolic, "diastolic_mmhg": diastolic, **more}


def _visit(operator, day, person):
    subject = operator.post(f"{day.camp}/subjects", person | CONSENT)
    subject = subject.get("subject", subject)
    visit = operator.post(f"{day.camp}/sessions", {"subject_id": subject["id"]})
    return subject, f"/sessions/{visit.get('session', visit)['id']}"


def _register(operator, day):
    operator.get("/camps", "/consent-words", "/devices")
    day.asha, day.visit = _visit(operator, day, ASHA)
    day.ravi, day.urgent = _visit(operator, day, RAVI)
    operator.post(f"{day.camp}/subjects", ASHA | CONSENT, status=409)
    operator.post(f"{day.camp}/subjects", RAVI | {"consent": False}, status=422)
    operator.get("/subjects?q=asha&training=true")
    correction = ASHA | WHY | {"phone": "9000000002", "revision": day.asha["revision"]}
    operator.post(f"/subjects/{day.asha['id']}/correct", correction)
    intake = {"height_cm": 158, "weight_kg": 66, "smoking": "never", "diabetes": False}
    operator.post(f"{day.visit}/intakes", intake)
    readings = f"{day.visit}/cuff-readings"
    typo = operator.post(readings, _cuff(182, 82))
    operator.get(day.visit)
    operator.post(f"/cuff-readings/{typo['id']}/correct", _cuff(128, 82) | WHY)
    extra = operator.post(readings, _cuff(150, 95))
    operator.post(f"/cuff-readings/{extra['id']}/strike-out")
    operator.post(readings, _cuff(80, 120), status=422)
    for _ in range(2):
        operator.post(f"{day.urgent}/cuff-readings", _cuff(196, 122, request_key=NOBODY))
    operator.post(f"{day.urgent}/cuff-readings", _cuff(192, 118))
    operator.get(day.urgent, f"{day.camp}/queue")


def _scan(operator, agent, day):
    order = {"device_id": day.device["id"]}
    operator.post(f"{day.visit}/recordings", order | {"height_mm": 200}, status=422)
    day.scan = f"/recordings/{operator.post(f'{day.visit}/recordings', order)['id']}"
    operator.post(f"{day.urgent}/recordings", order, status=409)
    operator.open(f"{day.scan}/live")
    operator.hear(type="state")
    agent.scan(operator)
    operator.hear(ended=True)
    operator.hear()
    agent.speaker.step("SEND", json=agent.reports[0] | {"sequence": 99})
    agent.speaker.hear(type="rejection")
    operator.get(day.scan)
    operator.post(f"{day.visit}/cuff-readings", _cuff(124, 80, timing="after"))
    operator.post(f"{day.scan}/discard", WHY)
    operator.post(f"{day.scan}/restore")
    day.physician.get(f"{day.scan}/results")

    stopped = operator.post(f"{day.urgent}/recordings", order)["id"]
    agent.speaker.hear(type="start", recording_id=stopped)
    operator.post(f"/recordings/{stopped}/stop")
    agent.speaker.hear(type="stop")
    outcome = {"complete": False, "reason": "The operator stopped the scan."}
    end = {"recording_id": stopped, "sequence": 0, "outcome": outcome}
    agent.speaker.step("SEND", json=agent.reports[-1] | end)
    agent.speaker.hear(type="ack")
    operator.get(f"/recordings/{stopped}")
    for visit in (day.visit, day.urgent):
        operator.post(f"{visit}/finish")
        operator.get(visit, f"{visit}/slip", f"{visit}/slip?language=ta")


def _diameter_file():
    def diameter_mm(phase):
        return 6.5 + 0.5 * (phase / 0.18) ** 2 * math.exp(2 - 2 * phase / 0.18)

    rows = (f"{n / 200},{diameter_mm(n / 200 % 0.85):.4f}\n" for n in range(2400))
    return "time_s,diameter_mm\n" + "".join(rows)


def _import_file(operator, day):
    uploads = f"{day.urgent}/imports"
    draft = operator.post(f"{uploads}?filename=neck.csv", _diameter_file())
    upload = f"/imports/{draft['id']}"
    operator.post(f"{upload}/choose", {"from_s": 0.5})
    operator.get(uploads, upload)
    operator.post(f"{upload}/confirm", {"side": "right", "posture": "supine"})
    day.physician.get(f"{upload}/original")
    draft = operator.post(f"{uploads}?filename=note.csv", "no,signal\nin,here\n")
    operator.post(f"/imports/{draft.get('id')}/discard")


def _review(physician, day):
    physician.get("/worklist?training=true", f"/subjects/{day.asha['id']}")
    stale = physician.get(f"{day.visit}/review")["state"]
    physician.post(f"{day.scan}/beats/2/exclude", {"reason": "Swallowed", "confirmed": True})
    physician.get(f"{day.scan}/evidence")
    physician.post(f"{day.scan}/beats/2/restore", WHY)
    physician.post(f"{day.scan}/beats/77/exclude", WHY, status=404)
    physician.post(f"{day.visit}/notes", {"note": "Looks sound."})
    physician.post(f"{day.visit}/sign-off", {"seen": stale}, status=409)
    seen = physician.get(f"{day.visit}/review")["state"]
    physician.post(f"{day.visit}/sign-off", {"seen": seen, "note": "No action."})
    physician.get(f"{day.scan}/revisions", f"{day.scan}/files", f"{day.scan}/waveforms.csv")
    physician.get(f"{day.visit}/report.pdf", f"{day.urgent}/review")


def _refer(physician, day):
    new = {"urgency": "routine", "destination": "Clinic", "reason": "Family history"}
    referral = f"/referrals/{physician.post(f'{day.visit}/referrals', new)['id']}"
    physician.post(f"{referral}/withdraw", WHY)
    [waiting] = physician.get("/referrals?training=true")["items"]
    urgent = f"/referrals/{waiting['referral']['id']}"
    for outcome in ("not_reached", "treated"):
        physician.post(f"{urgent}/follow-ups", {"outcome": outcome})
    physician.get(referral, urgent)


def _export(admin, day):
    for name in ("", ".csv", ".xlsx", ".ndjson"):
        admin.get(f"/cohort{name}?training=true")
    for name in ("beats.csv", "beats.xlsx", "codebook.csv", "beats-codebook.csv"):
        admin.get(f"/{name}?training=true")
    admin.get("/cohort.csv", "/cohort.csv?training=true&sex=female&deidentified=true")
    admin.get(f"/subjects/{day.asha['id']}/fhir", "/fhir/CodeSystem/pulsecamp-markers", "/overview")
    admin.get("/cohort?marker=unknown", status=422)


def _keep_lists(admin, day):
    columns = admin.get("/reference-tables/template.csv")["columns"]
    tables = "/reference-tables?title=Made+up&source=Nowhere"
    admin.post(tables, "wrong,headings\n1,2\n", status=422)
    row = ["beta", "female", "supine", 40, 69, *range(4, 11)]
    table = admin.post(tables, f"{','.join(columns)}\n{','.join(map(str, row))}\n")
    admin.get("/reference-tables", f"/reference-tables/{table.get('id')}/rows")
    admin.post(f"/reference-tables/{table.get('id')}/retire")

    roster = f"/rosters/{admin.post(f'{day.camp}/rosters', ROSTER)['id']}"
    answers = {"measured_on": str(datetime.now(UTC).date() - timedelta(30)), "consent": "measured"}
    admin.post(f"{roster}/choose", {"answers": answers})
    admin.get(roster)
    rows = [each["row"] for each in admin.get(f"{roster}/duplicates")["items"]]
    choices = {"answers": answers, "decisions": dict.fromkeys(map(str, rows), "same")}
    revision = admin.post(f"{roster}/choose", choices)["revision"]
    admin.post(f"{roster}/confirm", {"revision": revision + 1}, status=409)
    admin.post(f"{roster}/confirm", {"revision": revision})
    admin.get("/subjects?q=meena&training=true")
    for listed in admin.get("/subjects?q=gopal&training=true")["items"]:
        day.operator.post(f"{day.camp}/subjects/{listed['id']}/arrive", CONSENT)
    again = admin.post(f"{day.camp}/rosters", "name,sex,age\nLata Unreal,F,440\n")
    admin.get(f"/rosters/{again['id']}/errors", f"/rosters/{again['id']}/errors.csv")
    admin.post(f"/rosters/{again['id']}/discard")


def _keep_subjects(admin, day):
    twin, _ = _visit(day.operator, day, RAVI | {"confirmed_new": True})
    ravi, other = f"/subjects/{day.ravi['id']}", f"/subjects/{twin['id']}"
    merge = admin.post(f"{ravi}/merges", {"duplicate_id": twin["id"]})
    admin.post(f"/merges/{merge['id']}/undo")
    for pair in admin.get("/duplicates")["items"]:
        admin.post(f"/duplicates/{pair['id']}/dismiss")
    admin.post(f"{ravi}/withdraw-consent")
    admin.post(f"{ravi}/renew-consent", CONSENT)
    admin.get(f"{ravi}/details", f"/subjects/{day.asha['id']}/details")
    admin.post(f"{other}/erase", {"code": "wrong"}, status=422)
    admin.post(f"{other}/erase", {"code": twin["code"]})
    admin.get(f"{other}/details", status=404)


def _refusals(admin, day):
    stranger = admin.other("stranger", None)
    stranger.get("/me", "/cohort.csv", "/agent/pairing", status=401)
    stranger.step("GET", path="/healthz")
    stranger.open("/agent/socket")
    stranger.open(f"{day.scan}/live")
    stranger.hear()
    day.operator.get("/users", "/cohort.csv", "/worklist", "/audit", status=403)
    day.physician.get("/users", "/audit", status=403)
    day.physician.get(f"/sessions/{NOBODY}/review", f"/referrals/{NOBODY}", status=404)
    admin.get("/users?after=x", status=422)
    admin.get("/nothing", status=404)
    admin.post("/users", {"username": 3}, status=422)
    admin.ask("DELETE", day.camp, status=405)


def _close(admin, agent, day):
    admin.post(f"{day.camp}/close")
    day.operator.post(f"{day.camp}/subjects", RAVI | CONSENT | {"name": "Late"}, status=409)
    admin.post(f"{day.camp}/reopen")
    device = f"/devices/{day.device['id']}"
    admin.ask("PUT", device, {"name": "Table 2", "edition": day.device["edition"]})
    future = agent.speaker.other("future agent", agent.speaker.token)
    future.open("/agent/socket")
    future.step("SEND", json=agent.hello | {"protocol": 999})
    future.hear(type="refusal")
    admin.post(f"{device}/revoke")
    agent.speaker.hear(type="refusal")

    change = {"current_password": PASSWORD, "new_password": PASSWORD + " anew"}
    day.physician.post("/me/change-password", change)
    operator = day.users["operator"]
    user = f"/users/{operator['id']}"
    edit = {"full_name": "Renamed", "role": "operator", "edition": operator["edition"]}
    admin.ask("PUT", user, edit)
    admin.post(f"/tokens/{admin.get(f'{user}/tokens')['items'][0]['id']}/revoke")
    day.operator.get("/me", status=401)
    for action in ("reset-password", "disable", "enable"):
        admin.post(f"{user}/{action}")
    admin.get("/audit", "/audit.csv")
