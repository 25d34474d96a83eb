"""An object's URL, which gives its page, or its XML or JSON by content negotiation."""

from typing import Any

from flask import Blueprint, Response, jsonify, make_response, render_template, request
from sqlalchemy import Connection
from werkzeug.exceptions import NotAcceptable

from registry import formats
from registry.catalog import verdicts
from registry.catalog.read import descriptions, listings
from registry.catalog.read.lookup import Target, find
from registry.model.names import Urn
from registry.schemas import Description
from registry.store.paging import PageRequest
from registry.web.api.objects import content, included_file
from registry.web.pages import item_panels, snippets
from registry.web.pages.templating import requested_page
from registry.web.services import services

blueprint = Blueprint("objects", __name__)

HTML, _JSON = "text/html", "application/json"
_OFFERED = (HTML, "application/xml", "text/xml", _JSON)
_NEIGHBOURS, _VERSIONS, _ITEMS = PageRequest(12), PageRequest(6), 100


def wanted_type() -> str | None:
    """The offered media type that the request prefers. Parameters such as `charset` are ignored."""
    accepted = request.accept_mimetypes
    bare = type(accepted)([(value.partition(";")[0], quality) for value, quality in accepted])
    return bare.best_match(_OFFERED) if bare else HTML


@blueprint.get("/<ref:ref>")
def page(ref: str) -> Response:
    wanted = wanted_type()
    if wanted is None:
        raise NotAcceptable(f"this address answers with {', '.join(_OFFERED)}")
    if wanted == HTML:
        response = make_response(_html(Urn.parse(ref)))
    elif wanted == _JSON:
        with services().database.reading() as connection:
            response = jsonify(descriptions.describe(connection, find(connection, Urn.parse(ref))))
    else:
        response = content(ref, "qis-xml")
        response.mimetype = wanted
    response.vary.add("Accept")
    return response


def _html(ref: Urn) -> str:
    with services().database.reading() as connection:
        target = find(connection, ref)
        facts = descriptions.describe(connection, target)
        context: dict[str, Any] = {
            "facts": facts,
            "references": listings.neighbours(connection, target, _NEIGHBOURS, dependents=False),
            "dependents": listings.neighbours(connection, target, _NEIGHBOURS, dependents=True),
            "versions": listings.list_versions(connection, Urn.parse(target.urn), _VERSIONS),
            "formats": [formats.FORMATS[name] for name in formats.WRITABLE],
            "uses": snippets.uses(facts),
            "citations": snippets.citations(facts),
        }
        if target.item is None:
            context["items"] = listings.list_items(connection, target, requested_page(_ITEMS))
            drawn = _main_item(connection, facts)
        else:
            (context["verification"],) = verdicts.report(connection, target)["items"]
            drawn = target
    # The connection is released first, since these may wait for a confined process.
    context["drawn"] = drawn and drawn.urn
    context["view"] = drawn and item_panels.make_panel(
        lambda: item_panels.view_of(drawn, with_deadline=True)
    )
    if target.item is None:
        return render_template("release.html", **context)
    equivalents = None if facts["kind"] == "program" else item_panels.quick_equivalents(target)
    return render_template("item.html", equivalents=equivalents, **context)


def _main_item(connection: Connection, facts: Description) -> Target | None:
    """The item that a library is all about, if there is one."""
    items = facts["items"]
    named = items if len(items) == 1 else [i for i in items if i["id"] == facts["library"]]
    return find(connection, Urn.parse(named[0]["urn"])) if named else None


@blueprint.get("/<ref:ref>/download/<format_name>")
def download(ref: str, format_name: str) -> Response:
    """An export as an attachment. Unlike the API's route, it gives an error page on failure."""
    is_bundle = format_name == "bundle"
    if path := request.args.get("include"):
        response = included_file(ref, path)
    else:
        response = content(ref, "qis-xml" if is_bundle else format_name, is_bundle)
    if disposition := response.headers.get("Content-Disposition"):
        response.headers["Content-Disposition"] = disposition.replace("inline", "attachment", 1)
    return response
