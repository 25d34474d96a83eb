"""The routes, the commands and the Python API only grow."""

import httpx

from tests.compatibility import interfaces
from tests.compatibility.frozen import recorded
from tests.compatibility.growth import interface_losses, openapi_losses


def test_the_routes_only_grow(server):
    today = httpx.get(f"{server}/api/v1/openapi.json", timeout=120).json()
    assert openapi_losses(recorded("openapi"), today) == []


def test_the_commands_only_grow():
    assert interface_losses(recorded("commands"), interfaces.commands()) == []


def test_the_python_api_only_grows():
    old = recorded("python")
    assert interface_losses(old, interfaces.python(old)) == []
