"""Queries and word search."""

import json
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from flask import Response, request
from pydantic import AfterValidator, BeforeValidator, Field

from registry.catalog.read import records
from registry.errors import RegistryError
from registry.schemas import Assurance, HitKind, Hits, Results, Verdict
from registry.settings import MIB
from registry.store.paging import PageRequest
from registry.web.arguments import Name, Paging, Prose
from registry.web.openapi import TypedBlueprint
from registry.web.services import services
from registry.web.throttling import admit, costly

blueprint = TypedBlueprint("search", __name__)

_LARGEST_BODY = MIB


def _from_json(value: Any) -> Any:
    try:
        return json.loads(value or "{}") if isinstance(value, str) else value or {}
    except RecursionError:
        raise ValueError("it is nested too deeply") from None


Variables = Annotated[dict[str, Any], BeforeValidator(_from_json)]
Words = Annotated[Prose, BeforeValidator(lambda text: " ".join(text.split()))]
Phrases = Annotated[
    list[Words],
    Field(max_length=16),
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    AfterValidator(lambda phrases: list(filter(None, phrases))),
]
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
    kind: Literal[HitKind, ""] = ""
    agency: Name = ""
    library: Name = ""
    verdict: Literal[Verdict, ""] = ""
    assurance: Literal[Assurance, ""] = ""
    license: Words = Field("", description="An SPDX identifier or expression")
    author: Phrases = Field([], description="A name, some of its words, or an ORCID iD")
    keyword: Phrases = Field([], description="A whole keyword, in any case")
    size: Size = Field(None, description="Qubits")
    min_size: Size = None
    max_size: Size = None
    all_versions: bool = Field(False, description="Also older and yanked releases")
    grouped: bool = Field(False, description="One hit for each release, with its best items")
    exact: bool = Field(False, description="Correct no slip in the words")


def run_query(
    expression: str,
    xquery: bool,
    all_versions: bool,
    page_request: PageRequest,
    variables: Mapping[str, Any] | None = None,
    explain: bool = False,
) -> Results:
    from registry.search.executor import answer
    from registry.search.xquery.query import Query

    query = Query(expression, xquery, variables or {})
    return answer(services().saxon, query, all_versions, page_request, explain)


def run_search(options: SearchOptions, page_request: PageRequest) -> Hits:
    from registry.search.fulltext.hits import SearchFilters
    from registry.search.fulltext.search import search

    chosen = options.model_dump(exclude={"q", "limit", "cursor", "grouped", "exact"})
    filters, database = SearchFilters(**chosen), services().database
    return search(database, options.q, filters, page_request, options.grouped, options.exact)


def _answer(values: Mapping[str, Any]) -> Results:
    options = QueryBody.of({k: v for k, v in values.items() if v is not None})
    if bool(options.xpath) == bool(options.xquery):
        raise RegistryError("give a query as either xpath or xquery")
    return run_query(
        options.xpath or options.xquery, bool(options.xquery), options.all_versions,
        options.page_request, options.variables, options.explain,
    )  # fmt: skip


@blueprint.get("/query")
@costly
def query_by_address(options: QueryOptions) -> Results:
    """Evaluate XPath or XQuery over the latest release of every library."""
    return _answer(options.model_dump())


@blueprint.post("/query", fields=QueryOptions)
@costly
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


@blueprint.get("/search", answer=Hits)
def search_words(options: SearchOptions) -> Response:
    """Find items and releases by words, metadata and size, best first."""
    shared, key = services(), ("search", request.query_string)
    # Read first, so that an answer is never kept under a revision that is newer than itself.
    current = records.revision(shared.database)
    revision, body = shared.cache.get(key) or (None, b"")
    if revision != current:
        admit()
        body = json.dumps(_search(options), separators=(",", ":")).encode()
        shared.cache.put(key, (current, body), size=len(body) + len(request.query_string))
    return Response(body, content_type="application/json")


def _search(options: SearchOptions) -> Hits:
    # The query string is read into a model with only the first of a parameter's values.
    repeated = {name: request.args.getlist(name) for name in ("author", "keyword")}
    options = SearchOptions.of(options.model_dump() | repeated)
    return run_search(options, options.page_request)
