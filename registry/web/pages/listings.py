"""An object's subpages: what is too long, or too costly, to be on its main page."""

from flask import Blueprint, render_template, request

from registry.catalog.read import claims, descriptions, listings
from registry.catalog.read.equivalents import find_equivalents
from registry.catalog.read.lookup import Target, find, main_item
from registry.errors import NotFound, RegistryError
from registry.model.names import Urn
from registry.schemas import Description
from registry.web.api import objects
from registry.web.pages import item_panels
from registry.web.pages.record_panels import record_table
from registry.web.pages.templating import requested_page
from registry.web.services import services
from registry.web.throttling import costly

blueprint = Blueprint("listings", __name__)

_PER_PAGE, _MATCHES, _CLAIMS, _RECORDS = 100, 25, 25, 50


def _subject(ref: str) -> tuple[Target, Description]:
    with services().database.reading() as connection:
        target = find(connection, Urn.parse(ref))
        return target, descriptions.describe(connection, target)


def _item(ref: str) -> tuple[Target, Description]:
    target, facts = _subject(ref)
    if target.item is None:
        raise NotFound(f"{target.urn} is a release, and only its items have this page")
    return target, facts


@blueprint.get("/<ref:ref>/versions")
def versions(ref: str) -> str:
    target, facts = _subject(ref)
    with services().database.reading() as connection:
        found = listings.list_versions(connection, Urn.parse(target.urn), requested_page(_PER_PAGE))
    return render_template("versions.html", facts=facts, versions=found)


@blueprint.get("/<ref:ref>/<any(references, dependents):direction>")
def neighbours(ref: str, direction: str) -> str:
    target, facts = _subject(ref)
    dependents = direction == "dependents"
    with services().database.reading() as connection:
        found = listings.neighbours(connection, target, requested_page(_PER_PAGE), dependents)
    return render_template("neighbours.html", facts=facts, found=found, dependents=dependents)


@blueprint.get("/<ref:ref>/claims")
def all_claims(ref: str) -> str:
    target, facts = _subject(ref)
    with services().database.reading() as connection:
        found = claims.list_claims(connection, target, requested_page(_CLAIMS))
    return render_template("claims.html", facts=facts, found=found)


@blueprint.get("/<ref:ref>/records")
def records(ref: str) -> str:
    with services().database.reading() as connection:
        target = main_item(connection, find(connection, Urn.parse(ref)))
        facts = descriptions.describe(connection, target)
    table = record_table(target.urn, requested_page(_RECORDS))
    return render_template("records.html", facts=facts, records=table)


@blueprint.get("/<ref:ref>/diagram")
def diagram(ref: str) -> str:
    target, facts = _item(ref)
    page = request.args.get("page", type=int) if "page" in request.args else 1
    if page is None:
        raise RegistryError("the page must be a whole number")
    return render_template("diagram.html", facts=facts, view=item_panels.view_of(target, page))


@blueprint.get("/<ref:ref>/equivalents")
@costly
def equivalents(ref: str) -> str:
    target, facts = _item(ref)
    found = find_equivalents(
        services().database,
        item_panels.closure_of(target),
        requested_page(_MATCHES),
        services().runner,
    )
    return render_template("equivalents.html", facts=facts, found=found)


@blueprint.get("/diff")
@costly
def diff() -> str:
    old, new = request.args.get("from"), request.args.get("to")
    if not old or not new:
        raise RegistryError("name two releases, or two items, as `from` and `to`")
    return render_template("diff.html", difference=objects.diff(old, new))
