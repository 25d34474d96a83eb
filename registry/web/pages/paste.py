"""The paste page, which draws, validates and matches a visitor's document, and stores nothing."""

from dataclasses import dataclass, field

from flask import Blueprint, Response, make_response, render_template, request, url_for
from werkzeug.exceptions import RequestEntityTooLarge

from registry import formats
from registry.catalog.read import equivalents, preview
from registry.errors import Problem, Refused, RegistryError, TooLarge
from registry.formats.source import Source
from registry.linking.report import report
from registry.linking.uploads import Upload, add_include
from registry.model.linked import Linked, Selection
from registry.render.report.item_view import ItemView
from registry.render.svg.lettering import legible
from registry.render.svg.writer import most_telling_first
from registry.schemas import Matches
from registry.store.paging import PageRequest
from registry.web.pages import item_views
from registry.web.pages.item_panels import Panel, make_panel
from registry.web.problems import with_advice
from registry.web.services import services
from registry.web.throttling import costly

blueprint = Blueprint("paste", __name__)

EXAMPLE = """\
OPENQASM 2.0;
include "qelib1.inc";
qreg q[2];
cx q[0], q[1];
cx q[1], q[0];
cx q[0], q[1];
"""
_MATCHES = PageRequest(20)
_MAX_REPORT_LINES = 2000
# URL encoding can triple the size of the text, and the form has other fields too.
_ENCODED, _OTHER_FIELDS = 3, 1 << 16


@dataclass
class _PasteResult:
    """What the page shows, filled in as far as the work got before any error."""

    text: str = ""
    error: RegistryError | None = None
    warnings: list[Problem] = field(default_factory=list)
    report: list[str] = field(default_factory=list)
    items: list[Linked] = field(default_factory=list)
    chosen: Linked | None = None
    view: Panel[ItemView] | None = None
    matches: Panel[Matches] | None = None


@blueprint.get("/paste")
def form() -> str:
    return _page(_PasteResult(EXAMPLE if "example" in request.args else ""), "")


@blueprint.post("/paste")
@costly
def examine() -> Response:
    limit = preview.INSPECTED_BYTES
    request.max_content_length = request.max_form_memory_size = (
        _ENCODED * limit.value + _OTHER_FIELDS
    )
    try:
        text, format_name = request.form.get("text", ""), request.form.get("format", "")
    except RequestEntityTooLarge:
        raise TooLarge(limit.exceeded("too much was sent")) from None
    result = _PasteResult(text)
    try:
        _examine(result, _upload(result, format_name))
    except RegistryError as error:
        result.error = error
        return with_advice(make_response(_page(result, format_name), error.status), error)
    return make_response(_page(result, format_name))


def _page(result: _PasteResult, format_name: str) -> str:
    readable = [formats.FORMATS[name] for name in formats.READABLE]
    return render_template(
        "paste.html", result=result, formats=readable, format_name=format_name,
        report_lines=_MAX_REPORT_LINES,
    )  # fmt: skip


def _upload(result: _PasteResult, format_name: str) -> Upload:
    """The document sent. A chosen file replaces the text, and is shown there for editing."""
    file = request.files.get("file")
    name, data = "pasted", result.text.encode(errors="replace")
    if file and file.filename:
        name, data = legible(file.filename, 200), file.read()
    includes: dict[str, bytes] = {}
    for included in request.files.getlist("include"):
        if included.filename:
            add_include(includes, included.filename, included.read())
    (upload,) = preview.gather([Upload(name, data, format=format_name or None, includes=includes)])
    if file:
        result.text = Source(name, data).text
    return upload


def _examine(result: _PasteResult, upload: Upload) -> None:
    database, runner = services().database, services().runner
    batch = runner.call(preview.read_all, [upload])
    ((document, draft),) = batch
    try:
        with database.reading() as connection:
            selection = preview.resolved(connection, batch)
    finally:
        result.report, result.warnings = report(document, draft), draft.warnings
    result.items = most_telling_first(selection)
    if not result.items:
        raise Refused("the document has no gate, circuit or program of its own")
    wanted = request.form.get("item")
    chosen = next((x for x in result.items if x.id == wanted), result.items[0])
    result.chosen = chosen
    home, own = url_for("site.directory.home"), frozenset(selection.items)
    result.view = make_panel(lambda: runner.call(item_views.pasted, chosen, own, home))
    if chosen.item.kind != "program":
        result.matches = make_panel(
            lambda: equivalents.find_equivalents(database, Selection.of(chosen), _MATCHES, runner)
        )
