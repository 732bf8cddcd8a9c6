import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from string import Template

import pytest
import typer

from backend.ground.database.programs import POSTGRES_MAJOR
from backend.ground.settings import Settings
from backend.ways.backup.settings import BackupSettings
from pulsecamp.cli import build_app
from tests.deploy.files import ROOT, compose, image

UNITS = sorted((ROOT / "deploy").glob("*.service"))


def parsed(words):
    """The options as the real command takes them. It refuses any that it does not know."""
    program, name, *options = words
    assert program.endswith("pulsecamp")
    return typer.main.get_command(build_app()).commands[name].make_context(name, options).params


def test_compose_has_no_default_secret():
    with pytest.raises(KeyError, match="POSTGRES_PASSWORD"):
        compose()
    for service in compose(POSTGRES_PASSWORD="chosen")["services"].values():
        for name, value in service["environment"].items():
            assert not re.search("PASS|TOKEN", name) or value in ("chosen", "")


def test_services_are_unprivileged_checked_and_keep_their_data():
    whole = compose(POSTGRES_PASSWORD="chosen")
    database, server = whole["services"]["database"], whole["services"]["server"]
    assert (database["user"], [server["user"]]) == ("postgres", image("USER"))
    assert f"--uid {server['user']} " in image("RUN")[0]
    assert int(server["user"]) > 0
    assert database["image"] == f"postgres:{POSTGRES_MAJOR}"
    assert "ports" not in database
    assert server["ports"] == ["127.0.0.1:8000:8000"]
    assert server["depends_on"]["database"]["condition"] == "service_healthy"
    assert database["healthcheck"]["test"][1] == "pg_isready"
    own_check = json.loads(image("HEALTHCHECK")[0].partition("CMD")[2])
    assert server["healthcheck"]["test"] == ["CMD", *own_check]
    assert parsed(server["command"])["workers"] > 1
    for command in (server["command"], json.loads(image("CMD")[0])):
        assert str(parsed(command)["port"]) == own_check[-1] == image("EXPOSE")[0]
    mounted = dict(each.split(":") for each in database["volumes"] + server["volumes"])
    assert set(mounted) == set(whole["volumes"])
    assert mounted["backups"] == server["environment"]["PULSECAMP_BACKUP_DIR"]
    assert f"PULSECAMP_DATA_DIR={mounted['data']}" in image("ENV")


def test_every_variable_is_a_real_setting():
    known = {f"PULSECAMP_{name.upper()}" for name in Settings.model_fields}
    known |= {f"PULSECAMP_BACKUP_{name.upper()}" for name in BackupSettings.model_fields}
    server = compose(POSTGRES_PASSWORD="chosen")["services"]["server"]
    texts = [*server["environment"], *image("ENV"), *(unit.read_text() for unit in UNITS)]
    assert set(re.findall(r"PULSECAMP_\w+", " ".join(texts))) <= known


def test_image_is_built_from_the_package_alone():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {*wheel["packages"], *wheel["force-include"]}
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in rules
    admitted = {rule[1:] for rule in rules if rule.startswith("!")}
    assert admitted == needed | {"pyproject.toml", "constraints.txt", project["project"]["readme"]}


def test_units_call_the_real_commands_and_fit_each_other():
    calls, variables = [], {}
    for text in (unit.read_text() for unit in UNITS):
        assert "\nUser=pulsecamp\n" in text
        variables |= dict(re.findall(r"^Environment=(\w+)=(.*)", text, re.MULTILINE))
        line = Template(re.search(r"ExecStart=(.*)", text)[1]).substitute(variables)
        calls.append(parsed(shlex.split(line)))
    agent, server = calls
    assert server["tls"]
    assert agent["server"] == f"https://localhost:{server['port']}"
    assert str(agent["trust"]) == f"{variables['PULSECAMP_DATA_DIR']}/tls/ca.crt"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_finds_no_fault_in_the_units(tmp_path):
    for unit in UNITS:
        text = unit.read_text().replace("/opt/pulsecamp/bin/pulsecamp", sys.executable)
        (tmp_path / unit.name).write_text(text)
    command = ["systemd-analyze", "verify", *tmp_path.iterdir()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "pulsecamp-" not in done.stderr
