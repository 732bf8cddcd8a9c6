"""Two servers that start together on one empty Postgres, all on loopback.

The database and one server run the compose file's commands. The other server speaks TLS.
"""

import os
import signal
import socket
import ssl
import subprocess
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import httpx
import pytest
from sqlalchemy import make_url
from sqlalchemy.orm import sessionmaker

from backend.ground.database.engine import make_engine, make_sessions
from backend.ground.database.programs import programs_for
from tests.deploy.files import METRICS_TOKEN, compose, image
from tests.processes import Program
from tests.waiting import PATIENCE_S, eventually

PASSWORD = "p@ss:w/rd #1?%41 '$x+"


class Postgres:
    """Not the suite's own, which must not be stopped."""

    def __init__(self, service, programs, log):
        self._service, self._programs, self._log = service, programs, log
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        chosen = service["environment"]
        assert chosen["POSTGRES_DB"] == chosen["POSTGRES_USER"]
        options = [f"--username={chosen['POSTGRES_USER']}", *chosen["POSTGRES_INITDB_ARGS"].split()]
        options += [f"--pwfile={programs.cluster}/password", "--auth=scram-sha-256", "--no-sync"]
        assert programs.start("initdb", *options, log=log).wait() == 0

    def start(self):
        place = [f"--port={self.port}", "--listen_addresses=127.0.0.1", "-k", ""]
        self._process = self._programs.start(*self._service["command"], *place, log=self._log)
        eventually(lambda: self.run(*self._service["healthcheck"]["test"][1:]) == 0)

    def stop(self):
        self._process.send_signal(signal.SIGINT)
        self._process.wait()

    def run(self, name, *arguments):
        chosen = {"PGPORT": str(self.port), "PGPASSWORD": PASSWORD}
        return subprocess.run([self._programs.bin_dir / name, *arguments], env=chosen).returncode


@dataclass
class Server:
    program: Program
    url: str
    environment: dict
    trust: Path | None = None

    def tls(self):
        context = ssl.create_default_context(cafile=self.trust)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    def call(self, method, path, **options):
        """On a connection of its own."""
        how = {"verify": self.tls() if self.trust else False, "timeout": PATIENCE_S}
        return httpx.request(method, self.url + path, trust_env=False, **how, **options)


@dataclass
class Deployment:
    postgres: Postgres
    sessions: sessionmaker
    composed: Server
    secure: Server


@pytest.fixture(scope="module")
def deployment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deployment")
    services = compose(
        POSTGRES_PASSWORD=PASSWORD,
        PULSECAMP_METRICS_TOKEN=METRICS_TOKEN,
        PULSECAMP_TRUSTED_PROXIES="127.0.0.1",
    )["services"]
    (folder / "postgres").mkdir()
    (folder / "postgres/password").write_text(PASSWORD)
    with ExitStack() as stack:
        programs = stack.enter_context(programs_for(folder / "postgres"))
        log = stack.enter_context((folder / "postgres.log").open("wb"))
        postgres = Postgres(services["database"], programs, log)
        postgres.start()
        stack.callback(postgres.stop)
        name = services["database"]["environment"]["POSTGRES_DB"]
        assert postgres.run("createdb", "-h", "127.0.0.1", "-U", name, name) == 0

        chosen = dict(each.split("=") for each in image("ENV") if each.startswith("PULSECAMP_"))
        chosen |= services["server"]["environment"]
        url = make_url(chosen["PULSECAMP_DATABASE_URL"]).set(host="127.0.0.1", port=postgres.port)
        full_url = url.set(password=PASSWORD).render_as_string(hide_password=False)
        composed = os.environ | chosen | {"PULSECAMP_DATABASE_URL": str(url)}
        composed |= {"PULSECAMP_DATA_DIR": f"{folder}/data", "PULSECAMP_BACKUP_DIR": f"{folder}/b"}
        secure = os.environ | {"PULSECAMP_DATABASE_URL": full_url}

        def started(arguments, environment):
            loopback = ["--host", "127.0.0.1", "--port", 0]
            return stack.enter_context(Program(*arguments, *loopback, env=environment))

        def ready(program, *rest):
            program.wait_for("Press Ctrl-C")
            server = Server(program, program.wait_for(r"is at (\S+)\n")[1], *rest)
            server.call("GET", "/healthz").raise_for_status()
            return server

        first = started(services["server"]["command"][1:], composed)
        second = started(["serve", "--tls", "--data-dir", folder], secure)
        engine = make_engine(full_url)
        stack.callback(engine.dispose)
        servers = ready(first, composed), ready(second, secure, folder / "tls/ca.crt")
        yield Deployment(postgres, make_sessions(engine), *servers)
