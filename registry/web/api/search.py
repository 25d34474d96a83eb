"""Queries and word search."""

import json
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from apiflask import APIBlueprint
from flask import request
from pydantic import BeforeValidator, Field, ValidationError

from registry.errors import RegistryError
from registry.schemas import Page, Verdict
from registry.search.schemas import Hit, Kind, Results
from registry.settings import MIB
from registry.store.paging import PageRequest
from registry.web.arguments import Name, Paging, Prose
from registry.web.openapi import answers
from registry.web.services import services
from registry.web.throttling import costly

blueprint = APIBlueprint("search", __name__)

Options = TypeVar("Options", bound=Paging)
_FIRST_PAGE = PageRequest()
_LARGEST_BODY = MIB


def _from_json(value: Any) -> Any:
    try:
        return json.loads(value or "{}") if isinstance(value, str) else value or {}
    except RecursionError:
        raise ValueError("it is nested too deeply") from None


Variables = Annotated[dict[str, Any], BeforeValidator(_from_json)]
Words = Annotated[Prose, BeforeValidator(lambda text: " ".join(text.split()))]
# A form sends an empty string for a field that was left blank.
Size = Annotated[
    Annotated[int, Field(ge=0, lt=1 << 31)] | None,
    BeforeValidator(lambda value: None if value == "" else value),
]


class QueryOptions(Paging):
    xpath: str = Field("", description="An XPath 3.1 expression")
    xquery: str = Field("", description="Or an XQuery 3.1 main module")
    variables: str = Field("", description="A JSON object: the values of variables, by name")
    all_versions: bool = Field(False, description="Also older and yanked releases")
    explain: bool = Field(False, description="Also say how the query was answered")


class QueryBody(QueryOptions):
    variables: Variables = Field(default_factory=dict)  # type: ignore[assignment]


class SearchOptions(Paging):
    q: Words = Field("", description="Words, or the starts of words; none finds everything")
    kind: Literal[Kind, ""] = ""
    agency: Name = ""
    verdict: Literal[Verdict, ""] = ""
    size: Size = Field(None, description="Qubits")
    min_size: Size = None
    max_size: Size = None
    all_versions: bool = Field(False, description="Also older and yanked releases")


def run_query(
    expression: str,
    xquery: bool = False,
    all_versions: bool = False,
    page_request: PageRequest = _FIRST_PAGE,
    variables: Mapping[str, Any] | None = None,
    explain: bool = False,
) -> Results:
    from registry.search.executor import answer
    from registry.search.saxon.pool import SaxonPool
    from registry.search.xquery.query import Query

    query = Query(expression, xquery, variables or {})
    return answer(services().shared(SaxonPool), query, all_versions, page_request, explain)


def run_search(words: str, page_request: PageRequest = _FIRST_PAGE, **filters: Any) -> Page[Hit]:
    """The filters are the route's, as values or as a form's texts."""
    from registry.search.fulltext.search import Filters, search

    given = {name: value for name, value in filters.items() if value is not None}
    options = _validated(SearchOptions, {"q": words, **given})
    chosen = Filters(**options.model_dump(exclude={"q", "limit", "cursor"}))
    return search(services().database, options.q, chosen, page_request)


def _validated(model: type[Options], values: Mapping[str, Any]) -> Options:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = (
            f"{e['loc'][0]}: {e['msg'].removeprefix('Value error, ')}" for e in error.errors()
        )
        raise RegistryError("; ".join(faults)) from None


def _answer(values: Mapping[str, Any]) -> Results:
    options = _validated(QueryBody, {k: v for k, v in values.items() if v is not None})
    if bool(options.xpath) == bool(options.xquery):
        raise RegistryError("give a query as either xpath or xquery")
    return run_query(
        options.xpath or options.xquery, bool(options.xquery), options.all_versions,
        options.page_request, options.variables, options.explain,
    )  # fmt: skip


@blueprint.get("/query")
@costly
@blueprint.input(QueryOptions, location="query", arg_name="options")
@answers(blueprint, Results)
def query_by_address(options: QueryOptions) -> Results:
    """Evaluate XPath or XQuery over the latest release of every library."""
    return _answer(options.model_dump())


@blueprint.post("/query")
@costly
@blueprint.input(QueryOptions, location="query", arg_name="options")
@answers(blueprint, Results, fields=QueryOptions)
def query_by_body(options: QueryOptions) -> Results:
    """Evaluate XPath or XQuery that is too long for an address.

    Each parameter may also be a field of a form, or a member of a JSON object.
    """
    request.max_content_length = _LARGEST_BODY
    try:
        body = (
            _from_json(request.get_data().decode()) if request.is_json else request.form.to_dict()
        )
    except ValueError as error:
        raise RegistryError(f"the body is not JSON: {error}") from None
    if not isinstance(body, dict):
        raise RegistryError("the body must be a JSON object")
    return _answer(options.model_dump() | body)


@blueprint.get("/search")
@costly
@blueprint.input(SearchOptions, location="query", arg_name="options")
@answers(blueprint, Page[Hit])
def search_words(options: SearchOptions) -> Page[Hit]:
    """Find items and releases by words in their IDs, names and descriptions, best first."""
    filters = options.model_dump(exclude={"q", "limit", "cursor"})
    return run_search(options.q, options.page_request, **filters)
