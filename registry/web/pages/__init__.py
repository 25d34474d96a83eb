"""The site: server-rendered pages that work without scripts and load nothing from other hosts."""

from apiflask import HTTPError
from flask import Blueprint, Flask, Response, make_response, render_template, request
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException, NotFound
from werkzeug.routing import BaseConverter

from registry import VERSION
from registry.web import problems
from registry.web.pages import (
    assets,
    browsing,
    console,
    listings,
    objects,
    pasting,
    reference,
    wording,
)

_POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_SITE = "site"


class _Ref(BaseConverter):
    """Every REF has a colon and no other page has, so neither can hide the other."""

    regex = "[^/:]*:[^/]*"
    part_isolating = True


def install(app: Flask) -> None:
    """Adds the pages to an application."""
    app.url_map.converters["ref"] = _Ref
    site = Blueprint(_SITE, __name__, template_folder="templates")
    for module in (assets, browsing, console, listings, objects, pasting, reference):
        site.register_blueprint(module.blueprint)
    site.after_request(_guarded)
    app.register_blueprint(site)
    environment = app.jinja_env
    environment.undefined = StrictUndefined
    environment.trim_blocks = environment.lstrip_blocks = True
    environment.filters |= wording.FILTERS
    environment.globals |= {"asset": assets.address, "version": VERSION, **wording.GLOBALS}
    for kind in (HTTPError, HTTPException, Exception):
        app.register_error_handler(kind, _respond_to_error)


def _guarded(response: Response) -> Response:
    """Published content comes with a policy of its own, which stands."""
    response.headers.setdefault("Content-Security-Policy", _POLICY)
    response.headers.setdefault("X-Content-Type-Options", "nosniff")
    response.headers.setdefault("Referrer-Policy", "same-origin")
    return response


def _respond_to_error(raised: Exception) -> Response:
    is_stray = isinstance(request.routing_exception, NotFound) and request.path.split("/")[1:2] != [
        "api"
    ]
    if _SITE not in request.blueprints and not is_stray:
        return problems.respond(raised)
    if objects.wanted_type() in (objects.HTML, None):
        error = problems.as_registry_error(raised)
        page = render_template("error.html", error=error.document())
        response = problems.with_advice(make_response(page, error.status), raised)
    else:
        response = problems.respond(raised)
    response.vary.add("Accept")
    return _guarded(response)
