"""The pages that lead to objects: home, search, recent releases and agencies."""

from typing import get_args

from flask import Blueprint, make_response, redirect, render_template, request
from sqlalchemy import func, select
from werkzeug import Response

from registry.catalog import agencies
from registry.catalog.read import claims, listings
from registry.catalog.read.claims import IS_OUTSIDE_CLAIM
from registry.errors import RegistryError
from registry.model.names import Urn
from registry.schemas import HitKind
from registry.store import tables
from registry.store.paging import PageRequest
from registry.web.api.records import newest_records
from registry.web.api.search import SearchOptions, run_search
from registry.web.pages.objects import HTML, wanted_type
from registry.web.pages.templating import page_url, requested_page
from registry.web.problems import with_advice
from registry.web.services import services
from registry.web.throttling import costly

blueprint = Blueprint("directory", __name__)

_PER_PAGE, _GROUPS, _NEWS = 50, 20, 4
_KINDS = get_args(HitKind)
_FILTERS = (
    "kind",
    "assurance",
    "verdict",
    "agency",
    "library",
    "license",
    "author",
    "keyword",
    "size",
    "min_size",
    "max_size",
)
_releases = tables.releases.c
_IS_CLAIM = _releases.id.in_(select(tables.items.c.release_id).where(IS_OUTSIDE_CLAIM))
# A claim about another item is a release, but no library and no item.
_IS_COUNTED = _releases.latest & ~(_IS_CLAIM & (_releases.item_count == 1))
_TOTALS = select(
    select(func.count()).select_from(tables.agencies).scalar_subquery().label("agencies"),
    func.count().filter(_IS_COUNTED).label("libraries"),
    func.count().label("releases"),
    func.coalesce(func.sum(_releases.item_count).filter(_IS_COUNTED), 0).label("contents"),
).where(_releases.kind != "instance")


@blueprint.get("/")
def home() -> str:
    with services().database.reading() as connection:
        totals = connection.execute(_TOTALS).one()
        recent = listings.list_releases(
            connection, PageRequest(12), newest_first=True, with_claims=False
        )
        refutations = claims.newest_refutations(connection, _NEWS)
    return render_template(
        "home.html",
        totals=totals,
        recent=recent,
        refutations=refutations,
        records=newest_records(_NEWS),
    )


@blueprint.get("/releases")
def releases() -> str:
    with services().database.reading() as connection:
        found = listings.list_releases(
            connection, requested_page(_PER_PAGE), all_versions=True, newest_first=True
        )
    return render_template("releases.html", found=found)


@blueprint.get("/agencies")
def all_agencies() -> str:
    with services().database.reading() as connection:
        found = agencies.listed(connection, requested_page(2 * _PER_PAGE))
    return render_template("agencies.html", found=found)


@blueprint.get("/agencies/<name>")
def agency(name: str) -> str:
    all_versions = "all" in request.args
    with services().database.reading() as connection:
        facts = agencies.describe(connection, name)
        found = listings.list_releases(connection, requested_page(_PER_PAGE), name, all_versions)
    return render_template("agency.html", agency=facts, found=found, all_versions=all_versions)


@blueprint.get("/search")
@costly
def search() -> str | Response:
    words = request.args.get("q", "").strip()
    if urn := Urn.of_scheme(words):
        return redirect(page_url(urn))
    filters = {name: value for name in _FILTERS if (value := request.args.get(name))}
    # Within one library, or among claims, there is nothing to group.
    grouped = "library" not in filters and filters.get("kind") != "claim"
    exact = request.args.get("exact") or False
    found, error = None, None
    try:
        options = SearchOptions.of({"q": words, "grouped": grouped, "exact": exact, **filters})
        if words or filters:
            found = run_search(options, requested_page(_GROUPS if grouped else _PER_PAGE))
    except RegistryError as raised:
        if wanted_type() != HTML:
            raise
        # The form stays on the page, so that what was typed can be put right.
        error = raised
    page = render_template(
        "search.html", words=words, found=found, error=error, grouped=grouped, kinds=_KINDS
    )
    return with_advice(make_response(page, error.status), error) if error else page
