"""Whatever is imported is declared in pyproject.toml, and not merely installed by chance."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest

from tests.servers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SOURCE = ("registry", "migrations", "harvesters", "cli")
# They are not installed, so each is known by a word of its distribution's name.
PEERS = {word for name in PROJECT["optional-dependencies"]["peers"] for word in name.split("-")}


def normalised(requirement):
    return re.sub(r"[._]", "-", re.match(r"[\w.-]+", requirement)[0]).lower()


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize(
    ("folders", "extra"),
    [(SOURCE, []), (("tests",), PROJECT["optional-dependencies"]["test"])],
    ids=["source", "tests"],
)
def test_every_imported_package_is_declared(folders, extra):
    declared = {normalised(requirement) for requirement in PROJECT["dependencies"] + extra}
    providers = packages_distributions()
    importers = {
        package: path
        for folder in folders
        for path in (ROOT / folder).rglob("*.py")
        for package in imported_packages(path)
        if package not in {*sys.stdlib_module_names, *SOURCE, *folders, "qisreg"}
        and not (path.parent.name == "benchmarks" and package in PEERS)
    }
    assert "werkzeug" in importers
    undeclared = {
        package: path
        for package, path in importers.items()
        if declared.isdisjoint(map(normalised, providers.get(package, [])))
    }
    assert undeclared == {}
