"""Real servers on real sockets, and a training camp with one paired device."""

import threading
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID, uuid4

import pytest
import uvicorn
from sqlalchemy.orm import sessionmaker
from websockets.sync.client import connect

from backend.app import create_app
from backend.records.accounts import probes, tokens
from backend.records.camps.camps import NewCamp, create_camp
from backend.records.models.accounts import Role, User
from backend.records.models.camps import Camp
from backend.records.subjects.registration import NewSubject, register_subject
from backend.records.visits import scans, stations
from backend.records.visits.visits import open_visit
from backend.server import listen, uvicorn_config
from tests.waiting import PATIENCE_S, eventually
from wire.agent import AGENT_SOCKET_PATH, Hello, parse_from_server
from wire.pairing import PairingRequest
from wire.protocol import Source
from wire.viewer import VIEWER_SOCKET_PATH


@dataclass
class Server:
    port: int
    app: object

    def socket(self, path, token=None, **options):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        headers |= options.pop("headers", {})
        url = f"ws://127.0.0.1:{self.port}{path}"
        return connect(url, additional_headers=headers, proxy=None, max_size=None, **options)

    def viewer(self, recording_id, token=None, **options):
        return self.socket(VIEWER_SOCKET_PATH.format(recording_id=recording_id), token, **options)

    @contextmanager
    def agent(self, token, source=Source.SIMULATOR, run_id=None):
        """A socket that has been welcomed."""
        hello = Hello(run_id=run_id or uuid4(), source=source, probe="test", agent_version="1")
        with self.socket(AGENT_SOCKET_PATH, token) as socket:
            agent = AgentSocket(socket)
            agent.send(hello)
            assert agent.receive().type == "welcome"
            yield agent


@dataclass
class AgentSocket:
    socket: object

    def send(self, message):
        self.socket.send(message.model_dump_json())

    def receive(self):
        return parse_from_server(self.socket.recv(PATIENCE_S))

    def next_of(self, *kinds):
        while (message := self.receive()).type not in kinds:
            pass
        return message

    def report(self, report):
        self.send(report)
        return self.next_of("ack", "rejection", "refusal")


@dataclass
class Site:
    sessions: sessionmaker
    camp: Camp
    users: dict[Role, User]
    tokens: dict[Role, str]
    device_id: UUID = None
    device_token: str = None

    @property
    def operator_token(self):
        return self.tokens[Role.OPERATOR]

    def pair(self, approve=True):
        with self.sessions.begin() as db:
            offer = probes.request_pairing(db, PairingRequest(name="T", source=Source.SIMULATOR))
            approval = probes.ProbeApproval(code=offer.code)
            device = probes.approve_probe(db, approval, by=None) if approve else None
        return device and device.id, offer.token

    def login_cookie(self):
        with self.sessions.begin() as db:
            return tokens.start_login(db, self.users[Role.OPERATOR], lifetime=timedelta(hours=1))

    def start(self, device_id=None):
        """Order a scan of a new subject, whether or not the device is online."""
        operator, device_id = self.users[Role.OPERATOR], device_id or self.device_id
        with self.sessions.begin() as db:
            camp = db.get(Camp, self.camp.id)
            new = NewSubject(name="Test subject", sex="other", age_years=50, consent=True)
            session = open_visit(
                db, camp, register_subject(db, camp, new, by=operator), by=operator
            )
            wanted = scans.NewScan(device_id=device_id)
            recording = scans.add_live_scan(db, session.id, wanted, by=operator)
            stations.signal_probe(db, device_id)
        return recording.id


@pytest.fixture
def site(sessions):
    with sessions.begin() as db:
        users = {
            role: User(username=role.value, full_name=role.value, role=role, password_hash="")
            for role in Role
        }
        db.add_all(users.values())
        db.flush()
        camp = create_camp(db, NewCamp(name="Camp", time_zone="UTC", training=True), by=None)
        issued = {role: tokens.issue_api_token(db, user, by=None) for role, user in users.items()}
    made = Site(sessions, camp, users, issued)
    made.device_id, made.device_token = made.pair()
    return made


@contextmanager
def serving(app, port=0):
    config = uvicorn_config(app.state.settings)
    config.app, config.factory = app, False
    server = uvicorn.Server(config)
    with listen("127.0.0.1", port) as listener:
        running = Server(listener.getsockname()[1], app)
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            eventually(lambda: server.started or not thread.is_alive())
            yield running
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture
def server(app):
    with serving(app) as running:
        yield running


@pytest.fixture(scope="session")
def _other_app(_database):
    return create_app(_database[0])


@pytest.fixture
def other_server(settings, _other_app):
    """It has its own hub and pool, and shares only the database."""
    with serving(_other_app) as running:
        yield running
