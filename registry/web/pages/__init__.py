"""The site: server-rendered pages that work without scripts and load nothing from other hosts."""

from apiflask import HTTPError
from flask import Blueprint, Flask, Response, make_response, render_template, request
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException, NotFound
from werkzeug.routing import BaseConverter

from registry import VERSION
from registry.web import problems
from registry.web.pages import assets, console, directory, listings, objects, paste, reference
from registry.web.pages.templating import FILTERS, GLOBALS

_POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_SITE = "site"


class _RefConverter(BaseConverter):
    """Matches a REF in a URL. Every REF has a colon and no other page has, so none is hidden."""

    regex = "[^/:]*:[^/]*"
    part_isolating = True


def install(app: Flask) -> None:
    """Adds the pages to an application."""
    app.url_map.converters["ref"] = _RefConverter
    site = Blueprint(_SITE, __name__, template_folder="templates")
    for module in (assets, directory, console, listings, objects, paste, reference):
        site.register_blueprint(module.blueprint)
    site.after_request(_add_security_headers)
    app.register_blueprint(site)
    environment = app.jinja_env
    environment.undefined = StrictUndefined
    environment.trim_blocks = environment.lstrip_blocks = True
    environment.filters |= FILTERS
    environment.globals |= {"asset": assets.address, "version": VERSION, **GLOBALS}
    for kind in (HTTPError, HTTPException, Exception):
        app.register_error_handler(kind, _respond_to_error)


def _add_security_headers(response: Response) -> Response:
    """Adds the site's headers. Published content has a policy of its own, which is kept."""
    response.headers.setdefault("Content-Security-Policy", _POLICY)
    response.headers.setdefault("X-Content-Type-Options", "nosniff")
    response.headers.setdefault("Referrer-Policy", "same-origin")
    return response


def _respond_to_error(raised: Exception) -> Response:
    """An error page for a browser on the site, and otherwise the API's problem document."""
    is_api = request.path.split("/")[1:2] == ["api"]
    is_unknown_page = isinstance(request.routing_exception, NotFound) and not is_api
    if _SITE not in request.blueprints and not is_unknown_page:
        return problems.respond(raised)
    if objects.wanted_type() in (objects.HTML, None):
        error = problems.as_registry_error(raised)
        page = render_template("error.html", error=error.document())
        response = problems.with_advice(make_response(page, error.status), raised)
    else:
        response = problems.respond(raised)
    response.vary.add("Accept")
    return _add_security_headers(response)
