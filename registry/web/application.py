"""Puts the application together."""

from apiflask import APIFlask

from registry import VERSION
from registry.catalog.read.preview import INSPECTED_BYTES
from registry.linking.addresses import API
from registry.settings import Setting
from registry.store.database import Database
from registry.web import openapi, problems, throttling
from registry.web.api import (
    citations,
    equivalents,
    log,
    lookup,
    objects,
    records,
    releases,
    search,
    xml_schemas,
)
from registry.web.api.operator import blueprint as operator_routes
from registry.web.services import Services

PROXIES = Setting(
    "QISREG_PROXIES", 0, "Proxies in front of the server, whose X-Forwarded headers are trusted"
)


def create_api(database: Database, is_operator: bool) -> APIFlask:
    """The routes under /api/v1. The operator's client calls this application in its own process."""
    app = APIFlask(
        __name__, title="qisreg", version=VERSION, spec_path=f"{API}/openapi.json", docs_path=None,
        static_folder=None,  # type: ignore[arg-type]
    )  # fmt: skip
    app.description = "A registry for quantum gates, circuits and programs."
    app.openapi_version = "3.1.0"
    app.security_schemes = {"token": {"type": "http", "scheme": "bearer"}}
    app.config["AUTO_SERVERS"] = False
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.extensions["qisreg"] = Services(database, is_operator)
    app.spec_processor(openapi.complete)
    problems.install(app)
    modules = releases, objects, citations, records, search, equivalents, lookup, log, xml_schemas
    for module in modules:
        app.register_blueprint(module.blueprint, url_prefix=API)
    if is_operator:
        app.register_blueprint(operator_routes, url_prefix=API)
    return app


def create_site(database: Database) -> APIFlask:
    """Everything that a server offers to the network."""
    from werkzeug.middleware.proxy_fix import ProxyFix

    from registry.web import monitoring, pages
    from registry.web.oai import provider

    app = create_api(database, is_operator=False)
    app.config["MAX_FORM_MEMORY_SIZE"] = INSPECTED_BYTES.value
    monitoring.install(app, database)
    throttling.install(app)
    app.register_blueprint(provider.blueprint)
    pages.install(app)
    if hops := PROXIES.value:
        trusted = {"x_for": hops, "x_proto": 1, "x_host": 1, "x_prefix": 1}
        app.wsgi_app = ProxyFix(app.wsgi_app, **trusted)  # type: ignore[method-assign]
    return app
