"""Draws, validates and matches a document that a visitor pastes. Nothing is stored."""

from dataclasses import dataclass, field

from flask import Blueprint, Response, make_response, render_template, request, url_for
from werkzeug.exceptions import RequestEntityTooLarge

from registry import formats
from registry.catalog.read import equivalents, preview
from registry.errors import Problem, Refused, RegistryError, TooLarge
from registry.formats.source import Source
from registry.linking.report import report
from registry.linking.uploads import Upload
from registry.model.linked import Linked, Selection
from registry.render.report.item_view import ItemView
from registry.render.svg.lettering import legible
from registry.render.svg.writer import most_telling_first
from registry.schemas import Matches
from registry.store.paging import PageRequest
from registry.web.pages import drawing
from registry.web.pages.item_panels import Attempt, attempt
from registry.web.problems import with_advice
from registry.web.services import services
from registry.web.throttling import costly

blueprint = Blueprint("pasting", __name__)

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
# A form spells a byte in up to three, and has other fields.
_ENCODED, _OTHER_FIELDS = 3, 1 << 16


@dataclass
class _Findings:
    """As far as the examination got."""

    text: str = ""
    error: RegistryError | None = None
    warnings: list[Problem] = field(default_factory=list)
    report: list[str] = field(default_factory=list)
    items: list[Linked] = field(default_factory=list)
    chosen: Linked | None = None
    portrait: Attempt[ItemView] | None = None
    matches: Attempt[Matches] | None = None


@blueprint.get("/paste")
def form() -> str:
    return _page(_Findings(EXAMPLE if "example" in request.args else ""), "")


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
    findings = _Findings(text)
    try:
        _examine(findings, _upload(findings, format_name))
    except RegistryError as error:
        findings.error = error
        return with_advice(make_response(_page(findings, format_name), error.status), error)
    return make_response(_page(findings, format_name))


def _page(findings: _Findings, format_name: str) -> str:
    readable = [formats.FORMATS[name] for name in formats.READABLE]
    return render_template(
        "paste.html", findings=findings, formats=readable, format_name=format_name,
        report_lines=_MAX_REPORT_LINES,
    )  # fmt: skip


def _upload(findings: _Findings, format_name: str) -> Upload:
    """A chosen file takes the place of the text, and is shown there, ready to be mended."""
    file = request.files.get("file")
    name, data = "pasted", findings.text.encode(errors="replace")
    if file and file.filename:
        name, data = legible(file.filename, 200), file.read()
    (upload,) = preview.gather([Upload(name, data, format=format_name or None)])
    if file:
        findings.text = Source(name, data).text
    return upload


def _examine(findings: _Findings, upload: Upload) -> None:
    database, runner = services().database, services().runner
    batch = runner.call(preview.read_all, [upload])
    ((document, draft),) = batch
    try:
        with database.reading() as connection:
            selection = preview.resolved(connection, batch)
    finally:
        findings.report, findings.warnings = report(document, draft), draft.warnings
    findings.items = most_telling_first(selection)
    if not findings.items:
        raise Refused("the document has no gate, circuit or program of its own")
    wanted = request.form.get("item")
    chosen = next((x for x in findings.items if x.id == wanted), findings.items[0])
    findings.chosen = chosen
    home, own = url_for("site.browsing.home"), frozenset(selection.items)
    findings.portrait = attempt(lambda: runner.call(drawing.pasted, chosen, own, home))
    if chosen.item.kind != "program":
        findings.matches = attempt(
            lambda: equivalents.find_equivalents(database, Selection.of(chosen), _MATCHES, runner)
        )
