"""The tests run with the tools installed, which could hide a library that users never get."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions, requires
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]


def installed_with(requirements):
    names, waiting = set(), [Requirement(line) for line in requirements]
    while waiting:
        wanted = waiting.pop()
        name = canonicalize_name(wanted.name)
        if name not in names and (not wanted.marker or wanted.marker.evaluate({"extra": ""})):
            names.add(name)
            waiting += map(Requirement, requires(name) or ())
    return names


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]


def test_product_imports_only_what_its_install_brings():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project = settings["project"]
    ours = settings["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    extras = project["optional-dependencies"]
    brought = installed_with(project["dependencies"] + extras["clips"] + extras["readers"])
    sources = (path for package in ours for path in (ROOT / package).rglob("*.py"))
    modules = {module for path in sources for module in imported_by(path)}
    modules -= {*ours, *sys.stdlib_module_names, "neurokit2"}
    owners = packages_distributions()
    assert [m for m in modules if brought.isdisjoint(map(canonicalize_name, owners[m]))] == []
