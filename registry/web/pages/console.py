"""The query console. A query is wholly in its URL, so that it can be shared."""

from typing import NamedTuple

from flask import Blueprint, Response, make_response, render_template, request

from registry.errors import RegistryError
from registry.web.api import search
from registry.web.pages.templating import requested_page
from registry.web.problems import with_advice
from registry.web.throttling import admit

blueprint = Blueprint("console", __name__)

_RESULTS = 50


class QueryExample(NamedTuple):
    """A query that the console offers as a link."""

    title: str
    language: str
    query: str


EXAMPLES = (
    QueryExample("Gates on three qubits", "xpath", "//Gate[Transformation/@size = 3]/Name/text()"),
    QueryExample(
        "Circuits that use a Toffoli gate",
        "xpath",
        "//Circuit[.//GateRef/ID = 'TOFFOLI']/Identification/ID/text()",
    ),
    QueryExample("The whole of one gate", "xpath", "//Gate[Identification/ID = 'H']"),
    QueryExample("How many circuits there are", "xpath", "count(//Circuit)"),
    QueryExample(
        "The most used gates",
        "xquery",
        "for $use in collection()//Operation/GateRef\n"
        "group by $id := string($use/ID)\n"
        "order by count($use) descending, $id\n"
        "return $id || ': ' || count($use)",
    ),
    QueryExample(
        "Circuits, longest first",
        "xquery",
        "for $circuit in collection()//Circuit\n"
        "order by count($circuit/Step) descending\n"
        "return $circuit/Identification/ID/text()",
    ),
)


@blueprint.get("/query")
def console() -> Response:
    query, xquery = request.args.get("q", ""), request.args.get("language") == "xquery"
    all_versions = "all" in request.args
    found, error = None, None
    try:
        if query.strip():
            admit()
            found = search.run_query(query, xquery, all_versions, requested_page(_RESULTS))
    except RegistryError as raised:
        error = raised
    page = render_template(
        "console.html", query=query, xquery=xquery, all_versions=all_versions, found=found,
        error=error, examples=EXAMPLES,
    )  # fmt: skip
    return with_advice(make_response(page, error.status), error) if error else make_response(page)
