"""The pages that lead to objects: home, search, recent releases and agencies."""

from typing import get_args

from flask import Blueprint, redirect, render_template, request
from sqlalchemy import func, select
from werkzeug import Response

from registry.catalog import agencies
from registry.catalog.read import listings
from registry.model.names import Urn
from registry.schemas import HitKind
from registry.store import tables
from registry.store.paging import PageRequest
from registry.web.api.search import SearchOptions, run_search
from registry.web.pages.templating import page_url, requested_page
from registry.web.services import services
from registry.web.throttling import costly

blueprint = Blueprint("directory", __name__)

_PER_PAGE = 50
_KINDS = get_args(HitKind)
_FILTERS = ("kind", "assurance", "verdict", "agency")
_releases = tables.releases.c
_TOTALS = select(
    select(func.count()).select_from(tables.agencies).scalar_subquery().label("agencies"),
    func.count().filter(_releases.latest).label("libraries"),
    func.count().label("releases"),
    func.coalesce(func.sum(_releases.item_count).filter(_releases.latest), 0).label("contents"),
).where(_releases.kind != "instance")


@blueprint.get("/")
def home() -> str:
    with services().database.reading() as connection:
        totals = connection.execute(_TOTALS).one()
        recent = listings.list_releases(connection, PageRequest(12), newest_first=True)
    return render_template("home.html", totals=totals, recent=recent)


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
    options = SearchOptions.of({"q": words, **filters})
    found = run_search(options, requested_page(_PER_PAGE)) if words or filters else None
    return render_template("search.html", words=words, found=found, kinds=_KINDS)
