"""Registries that mirror each other in tests, and an upstream that can be told to misbehave."""

import contextlib
from dataclasses import dataclass, field

import pytest
from werkzeug.wrappers import Request, Response

from harvesters.mirror import synchronisation
from registry.catalog.log.audit import audit
from registry.client import Registry, Text
from registry.client.connection import object_path
from tests.documents import (
    I_CELLS,
    call,
    circuit,
    gate,
    instance,
    library,
    program,
    publish,
    reference,
    step,
)
from tests.servers import served


@dataclass
class Site:
    """`fault` may change an answer: it takes the request and the true response."""

    registry: Registry
    database_url: str
    url: str = ""
    fault: object = None
    requests: list = field(default_factory=list)

    @property
    def database(self):
        return self.registry.api.database

    def follow(self, other, name="up", agencies=()):
        synchronisation.add(self.database, name, other.url, agencies, None)

    def sync(self, name="up"):
        return synchronisation.sync(self.database, name)

    def yank(self, ref, reason="wrong"):
        method, body = ("POST", {"reason": reason}) if reason else ("DELETE", None)
        self.registry.api.call(method, object_path(ref, "yank"), json=body)

    def urns(self):
        return {urn.removeprefix("urn:qis:") for urn, *_ in self.holdings()}

    def holdings(self):
        """All that a mirror must keep of each release that is not built in."""
        query = """
            SELECT r.urn, r.published_at, r.yank_reason, r.latest, r.format, r.filename,
                   (SELECT deflated FROM blobs WHERE sha256 = r.sha256), r.canonical_sha256,
                   (SELECT array_agg(i.urn || p.reference || t.urn ORDER BY i.urn, p.position)
                    FROM items i JOIN pins p ON p.item_id = i.id JOIN items t ON t.id = p.target_id
                    WHERE i.release_id = r.id)
            FROM releases r WHERE r.urn NOT LIKE 'urn:qis:qisreg:%%' ORDER BY r.urn"""
        with self.database.snapshot() as connection:
            assert audit(connection, lambda done, total: None)["problems"] == []
            return [tuple(row) for row in connection.exec_driver_sql(query)]

    def middleware(self, app):
        @Request.application
        def answer(request):
            self.requests.append(request.path)
            response = Response.from_app(app, request.environ, buffered=True)
            return (self.fault and self.fault(request, response)) or response

        return answer


@pytest.fixture
def site(new_database, monkeypatch):
    """Makes registries, each served on loopback."""
    monkeypatch.setenv("QISREG_MIRROR_BACKOFF_SECONDS", "0.01")
    monkeypatch.setenv("QISREG_CONFINED_PROCESSES", "1")
    with contextlib.ExitStack() as stack:

        def make():
            url = stack.enter_context(new_database())
            made = Site(stack.enter_context(Registry(database_url=url)), url)
            made.url = stack.enter_context(served(made.database, made.middleware))
            return made

        yield make


def stock(site):
    """Pins across agencies and versions, an instance, a cycle of libraries, and another format."""
    registry = site.registry
    publish(registry, library("base:g:1", gate("G")), library("base:unused:1", gate("U")))
    publish(registry, library("acme:c:1", circuit("c", step("G", AgencyID="base"))))
    publish(registry, library("base:g:2", gate("G", I_CELLS)))
    link = reference("CircuitLibraryRef", "c")
    publish(registry, instance("acme:all:1", link, library("p", program("p", "c"))))
    halves = [
        library(f"acme:{x}:1", circuit(f"{x}1", step("H")), circuit(f"{x}2", call(f"{y}1")))
        for x, y in ("ab", "ba")
    ]
    publish(registry, *halves)
    registry.publish(Text("qreg q[1]; U(1,2,3) q[0];".encode("utf-16"), "q.qasm"), agency="acme")
    site.yank("base:g:1")
