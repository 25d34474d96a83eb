"""Holds the routes to their description, with requests that schemathesis draws from it.

QISREG_TEST_EXAMPLES sets how many it draws for each route.
"""

import os
import subprocess
import sys

import httpx
import pytest

from tests.documents import DEMO
from tests.servers import drain

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_schema_conformance"
)
CONFIG = """
[dictionaries.refs]
values = ["qisreg:core", "qisreg:core:1.*:H", "a:simon", "a:simon:1:simon", "a:simon:latest:B"]
[parameters]
ref = { dictionary = "refs", probability = 0.7 }
to = { dictionary = "refs", probability = 0.7 }
"""


def test_every_route_says_what_it_answers(server):
    paths = httpx.get(f"{server}/api/v1/openapi.json").json()["paths"]
    assert {"/api/v1/releases", "/api/v1/objects/{ref}", "/api/v1/query"} <= paths.keys()
    for path, operations in paths.items():
        assert path.startswith("/api/v1/")
        assert all({"200", "default"} <= o["responses"].keys() for o in operations.values()), path


@pytest.mark.slow
def test_schemathesis_finds_nothing(registry, database, server, token, tmp_path, monkeypatch):
    monkeypatch.setenv("QISREG_RATE_REQUESTS", "0")
    registry.publish(DEMO / "simon.xml", agency="a")
    drain(database)
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    examples = os.environ.get("QISREG_TEST_EXAMPLES")
    options = ["--seed", "1", "--checks", CHECKS, "-H", f"Authorization: Bearer {token('a')}"]
    options += ["-n", examples or "8", "--phases", "coverage,fuzzing" if examples else "fuzzing"]
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server}/api/v1/openapi.json"]
    result = subprocess.run(
        [*command, *options, "--request-timeout", "60"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    print(result.stdout, result.stderr)
    assert result.returncode == 0
