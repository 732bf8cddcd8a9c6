"""Records for the server's tests, made through the feature functions."""

from datetime import timedelta
from uuid import uuid4

from backend.records.accounts import probes, tokens
from backend.records.camps.camps import NewCamp, create_camp
from backend.records.camps.teams import add_to_team
from backend.records.models.accounts import Role, User
from backend.records.subjects.registration import NewSubject, register_subject
from backend.records.visits.cuff import NewCuffReading, add_cuff_reading
from backend.records.visits.scans import NewScan, add_live_scan, end_scan, store_beat
from backend.records.visits.visits import open_visit
from backend.ways.web.access import LOGIN_COOKIE
from tests.beats import plain_beat
from wire.pairing import PairingRequest


class Records:
    """A user of each role and a real camp. Each method commits what it makes."""

    def __init__(self, db):
        self.db = db
        self.users = {r: User(username=r, full_name=r, role=r, password_hash="") for r in Role}
        db.add_all(self.users.values())
        self.operator = self.users[Role.OPERATOR]
        self.camp = self.new_camp()

    def _saved(self, made):
        self.db.commit()
        return made

    def bearer(self, role):
        token = tokens.issue_api_token(self.db, self.users[role], by=None)
        return self._saved({"Authorization": f"Bearer {token}"})

    def login(self, role, hours=1):
        return self._saved(
            tokens.start_login(self.db, self.users[role], lifetime=timedelta(hours=hours))
        )

    def sign_in(self, client, role):
        """Gives the hidden field that the role's forms carry."""
        token = self.login(role)
        client.cookies.set(LOGIN_COOKIE, token)
        return {"csrf_token": tokens.csrf_token(token)}

    def new_camp(self, time_zone="Asia/Kolkata", training=False):
        new = NewCamp(name=f"Camp {uuid4()}", time_zone=time_zone, training=training)
        return self._saved(create_camp(self.db, new, by=None))

    def outsider(self):
        """Adds the role `outsider`, an operator who works only in the new camp that this gives."""
        user = User(username="outsider", full_name="Outsider", role=Role.OPERATOR, password_hash="")
        self.users["outsider"], camp = user, self.new_camp()
        self.db.add(user)
        self.db.flush()
        for place, operator in ((self.camp, self.operator), (camp, user)):
            place.all_operators = False
            add_to_team(self.db, place.id, operator, by=self.users[Role.ADMIN])
        return self._saved(camp)

    def device(self, source="probe"):
        offer = probes.request_pairing(self.db, PairingRequest(name="Table 1", source=source))
        return self._saved(
            probes.approve_probe(self.db, probes.ProbeApproval(code=offer.code), by=None)
        )

    def visit(self, camp=None, subject=None, at=None, **fields):
        camp = camp or self.camp
        if subject is None:
            age = {} if "birth_date" in fields else {"age_years": 50}
            new = NewSubject(**{"name": "Made Up", "sex": "female", "consent": True} | age | fields)
            subject = register_subject(self.db, camp, new, by=self.operator, at=at)
        return self._saved(open_visit(self.db, camp, subject, by=self.operator, at=at))

    def cuff(self, session, systolic=120, diastolic=80, **fields):
        fields = {"confirmed": True} | fields
        new = NewCuffReading(systolic_mmhg=systolic, diastolic_mmhg=diastolic, **fields)
        return self._saved(add_cuff_reading(self.db, session.id, new, by=self.operator))

    def running_scan(self, session, device=None, **fields):
        new = NewScan(device_id=(device or self.device()).id, **fields)
        return self._saved(add_live_scan(self.db, session.id, new, by=self.operator))

    def beats(self, recording, count):
        sender = {"probe_id": recording.probe_id, "source": recording.source}
        for sequence in range(count):
            store_beat(self.db, recording.id, sequence, plain_beat(sequence).to_dict(), **sender)
        self.db.commit()

    def scan(self, session, beats=10, reason=None, **fields):
        """The lumen swings from 6 to 6.5 mm, once a second."""
        recording = self.running_scan(session, **fields)
        self.beats(recording, beats)
        end_scan(self.db, recording.id, probe_id=recording.probe_id, reason=reason)
        return self._saved(recording)
