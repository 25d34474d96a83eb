"""An object's URL, which gives its page, or its XML or JSON by content negotiation."""

from typing import Any

from flask import Blueprint, Response, jsonify, make_response, render_template, request
from sqlalchemy import Connection
from werkzeug.exceptions import NotAcceptable

from registry import formats
from registry.catalog.read import descriptions, listings
from registry.catalog.read.lookup import Target, find
from registry.citations import CITATION_WRITERS, schema_org
from registry.model.names import Urn
from registry.schemas import Description
from registry.store.paging import PageRequest
from registry.web.api.citations import work_of
from registry.web.api.objects import content, included_file
from registry.web.pages import item_panels, snippets
from registry.web.pages.claim_panels import ItemClaims, ReceivedClaims
from registry.web.pages.record_panels import record_table
from registry.web.pages.templating import requested_page
from registry.web.services import services

blueprint = Blueprint("objects", __name__)

HTML, _JSON = "text/html", "application/json"
_OFFERED = (HTML, "application/xml", "text/xml", _JSON)
_NEIGHBOURS, _VERSIONS, _RECORDS, _ITEMS = PageRequest(12), PageRequest(6), PageRequest(8), 100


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
        main = target if target.item else _main_item(connection, facts)
        claims = ItemClaims.of(connection, main) if main else None
        claim = claims.about_another if claims else None
        context = _common_context(connection, target, facts)
        is_claim = bool(claim) and (target.item is not None or facts["item_count"] == 1)
        if claim and is_claim:
            named = (Urn.parse(urn) for urn in (claim["subject"], claim["other"]) if urn)
            context["named"] = [
                descriptions.describe(connection, find(connection, n)) for n in named
            ]
        else:
            context |= _relations(connection, target)
    # The connection is released first, since these may wait for a confined process.
    context["readme"] = "readme" in facts["metadata"] and item_panels.readme_of(target)
    if is_claim:
        return render_template("claim.html", claim=claim, **context)
    context |= _item_context(None if claim else main, None if claim else claims)
    # The item that the page may call "it".
    context["it"] = context["main"] if target.item or facts["item_count"] == 1 else None
    if target.item is None:
        return render_template("release.html", **context)
    equivalents = None if facts["kind"] == "program" else item_panels.quick_equivalents(target)
    return render_template("item.html", equivalents=equivalents, **context)


def _common_context(connection: Connection, target: Target, facts: Description) -> dict[str, Any]:
    work = work_of(facts)
    return {
        "facts": facts,
        "work": work,
        "json_ld": schema_org.json_ld(work),
        "versions": listings.list_versions(connection, Urn.parse(target.urn), _VERSIONS),
        "citations": snippets.citations(work),
        "citation_writers": CITATION_WRITERS,
        "badges": snippets.badges(facts),
        "uses": snippets.uses(facts),
        "formats": [formats.FORMATS[name] for name in formats.WRITABLE],
    }


def _relations(connection: Connection, target: Target) -> dict[str, Any]:
    context: dict[str, Any] = {"received": ReceivedClaims.of(connection, target)}
    for name, is_dependents in (("references", False), ("dependents", True)):
        context[name] = listings.neighbours(
            connection, target, _NEIGHBOURS, is_dependents, with_claims=False
        )
    if target.item is None:
        context["items"] = listings.list_items(connection, target, requested_page(_ITEMS))
    return context


def _item_context(item: Target | None, claims: ItemClaims | None) -> dict[str, Any]:
    """What is shown of an item, on its own page or on that of a release that is all about it."""
    if item is None:
        return dict.fromkeys(("main", "claims", "view", "records"))
    return {
        "main": item.urn,
        "claims": claims,
        "view": item_panels.make_panel(lambda: item_panels.view_of(item, with_deadline=True)),
        "records": record_table(item.urn, _RECORDS),
    }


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
