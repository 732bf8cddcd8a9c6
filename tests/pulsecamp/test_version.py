import tomllib
from pathlib import Path

from tests.commands import pulsecamp


def test_version_is_the_projects():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    answer = pulsecamp("--version")
    assert (answer.exit_code, answer.output) == (0, f"pulsecamp {project['version']}\n")
