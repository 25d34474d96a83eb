"""The access log, Prometheus metrics and the health check."""

import logging
import os
import time
from collections.abc import Iterator
from functools import cache

from flask import Blueprint, Flask, Response, request
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from sqlalchemy import Connection, func, select

from registry.catalog.log import changelog
from registry.errors import Unavailable
from registry.federation import mirrors
from registry.logs import log_fields
from registry.schemas import ASSURANCE_PRECEDENCE
from registry.store import jobs
from registry.store.database import Database
from registry.store.tables import releases

_BUCKETS = (0.002, 0.01, 0.05, 0.25, 1, 5, 30)
_METHODS = ("GET", "HEAD", "POST", "DELETE", "OPTIONS")
_STARTED = "qisreg.started"
_log = logging.getLogger("registry.access")


def install(app: Flask, database: Database) -> None:
    """Adds the log, metrics and probes. Call it first, so that refused requests are timed too."""
    own = CollectorRegistry()
    durations = Histogram(
        "qisreg_http_request_seconds", "Time to answer", ["method", "route", "status"],
        buckets=_BUCKETS, registry=own,
    )  # fmt: skip
    series = cache(durations.labels)
    exposed = CollectorRegistry()
    exposed.register(_RegistryState(database))
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(exposed)  # type: ignore[no-untyped-call]
    else:
        exposed.register(own)

    @app.before_request
    def start() -> None:
        request.environ[_STARTED] = time.perf_counter()

    @app.after_request
    def finish(response: Response) -> Response:
        current, now = request._get_current_object(), time.perf_counter()  # type: ignore[attr-defined]
        seconds, status = now - current.environ.get(_STARTED, now), response.status_code
        route = current.url_rule.rule if current.url_rule else "none"
        method = current.method if current.method in _METHODS else "other"
        series(method, route, status).observe(seconds)
        # The query string is left out: it may hold a whole query, or a token sent by mistake.
        fields = {"method": method, "path": current.path, "status": status}
        fields |= {"ms": round(seconds * 1000, 1), "client": current.remote_addr}
        log_fields(_log, "request", fields)
        response.headers.setdefault("X-Content-Type-Options", "nosniff")
        return response

    probes = Blueprint("monitoring", __name__)

    @probes.get("/healthz")
    def health() -> dict[str, str]:
        for connecting in (database.writing, database.reading):
            with connecting() as connection:
                connection.execute(select(1))
        return {"status": "ok"}

    @probes.get("/metrics")
    def metrics() -> Response:
        return Response(generate_latest(exposed), content_type=CONTENT_TYPE_LATEST)

    app.register_blueprint(probes)


def _libraries_by(connection: Connection, column: str) -> dict[str, int]:
    query = select(releases.c[column], func.count()).where(releases.c.kind != "instance")
    return dict(connection.execute(query.group_by(releases.c[column])).all())


class _RegistryState(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            gauges = self._gauges()
        except Unavailable:
            gauges = []
        yield GaugeMetricFamily("qisreg_database_up", "Whether the database answers", bool(gauges))
        yield from gauges

    def _gauges(self) -> list[GaugeMetricFamily]:
        counts = GaugeMetricFamily("qisreg_libraries", "Library releases", labels=["verdict"])
        assured = GaugeMetricFamily(
            "qisreg_libraries_by_assurance", "Library releases", labels=["assurance"]
        )
        behind = GaugeMetricFamily(
            "qisreg_mirror_behind", "Upstream changes lacking", labels=["mirror"]
        )
        up_to_date = GaugeMetricFamily(
            "qisreg_mirror_ok", "Whether a mirror is up to date", labels=["mirror"]
        )
        with self._database.writing() as connection:
            for verdict, count in _libraries_by(connection, "verdict").items():
                counts.add_metric([verdict], count)
            by_assurance = _libraries_by(connection, "assurance")
            for assurance in ASSURANCE_PRECEDENCE:
                assured.add_metric([assurance], by_assurance.get(assurance, 0))
            for mirror in mirrors.statuses(connection):
                lacking = mirror["upstream_serial"] - mirror["serial"] + mirror["set_aside_count"]
                behind.add_metric([mirror["name"]], lacking)
                up_to_date.add_metric([mirror["name"]], mirror["state"] == "ok")
            waiting, serial = jobs.unfinished(connection), changelog.head(connection)["serial"]
        return [
            *(counts, assured, behind, up_to_date),
            GaugeMetricFamily("qisreg_jobs_unfinished", "Jobs waiting or running", waiting),
            GaugeMetricFamily("qisreg_log_serial", "The change log's last serial", serial),
        ]
