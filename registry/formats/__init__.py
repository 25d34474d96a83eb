"""The notations that are read and written, all listed in FORMATS.

A reader is `read(source: Source) -> Document` and raises `Refused`, with lines, for bad input. A
writer is `write(selection: Selection) -> str` and raises `Refused` for what it cannot express.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from registry.errors import Refused, RegistryError

if TYPE_CHECKING:
    from registry.formats.claim_comments import ClaimText
    from registry.formats.source import Source
    from registry.model.libraries import Document
    from registry.model.linked import Selection

XML, TEXT = "application/xml", "text/plain"


class CommentSyntax(NamedTuple):
    """`markers` start a comment that ends with its line, and `block` has the two ends of another.

    `quoted` is a pattern for text in which no comment starts.
    """

    markers: tuple[str, ...]
    block: tuple[str, str] | None = None
    quoted: str = ""

    def written(self, words: str) -> str:
        return f"{self.markers[0]} {words}" if self.markers else f" {words} ".join(self.block or ())


class Export(NamedTuple):
    """`warnings` say what it loses that could change a result."""

    text: str
    warnings: list[str]


@dataclass(frozen=True)
class Format:
    """A notation. Its functions are given by name, so that its libraries load only when used.

    `signature` is a pattern that recognises the start of a file whose extension does not tell.
    `omission_marker` starts a comment, in a notation that has no place for a layout or ancillas.
    `declares` lists those that it does have a place for: `zeros`, `ones` and `garbage`.
    `includes` marks a notation whose files may include others, and `keeps_parameters` one with an
    `omission_marker` that does have a place for those. `starts_at_zero` marks a writer that counts
    on fresh qubits, and so leaves out a reset that comes first.
    """

    name: str
    title: str
    extension: str
    media_type: str
    reader: str | None = None
    writer: str | None = None
    signature: str | None = None
    omission_marker: str | None = None
    includes: bool = False
    declares: tuple[str, ...] = ()
    keeps_parameters: bool = False
    starts_at_zero: bool = False

    @property
    def comments(self) -> CommentSyntax:
        return _COMMENTS.get(self.extension, CommentSyntax(("#",)))


_QASM_READER = ".openqasm.reader:read"
_C_BLOCK, _STRING = ("/*", "*/"), r'"[^"\n]*"'
# By extension, for the notations that have more or other comments than `#`.
_COMMENTS = {
    ".xml": CommentSyntax((), ("<!--", "-->"), r"<!\[CDATA\[(?s:.*?)(?:\]\]>|\Z)"),
    ".qasm": CommentSyntax(("//",), _C_BLOCK, _STRING),
    ".qcl": CommentSyntax(("//",), _C_BLOCK, _STRING),
    ".qpl": CommentSyntax(("//", "#"), _C_BLOCK),
    ".quect": CommentSyntax(("#", "//")),
    ".sqram": CommentSyntax((";",)),
    ".quipper": CommentSyntax(("#",), quoted=r'"(?:[^"\\\n]|\\.)*"?'),
    ".stim": CommentSyntax(("#",), quoted=r"\[[^]\n]*\]?"),
}
_ALL_BUT_LAYOUT = ("zeros", "ones", "garbage")
FORMATS = {
    entry.name: entry
    for entry in (
        Format("qis-xml", "QIS-XML 1.1", ".xml", XML,
               ".qisxml.reader:read", ".qisxml.export:write", r"\A\s*<"),
        Format("qis-xml-1.0", "QIS-XML 1.0, modular", ".xml", XML,
               ".qisxml.reader:read", ".qisxml.export:write_modular"),
        Format("json", "JSON", ".json", "application/json", writer=".json_writer:write"),
        Format("svg", "SVG diagram", ".svg", "image/svg+xml", writer="..render.svg.writer:write"),
        Format("html", "HTML report", ".html", "text/html", writer="..render.report.writer:write"),
        Format("quipper", "Quipper", ".quipper", TEXT,
               ".quipper.reader:read", ".quipper.writer:write",
               r"\A(\s*#.*\n)*\s*Inputs\s*:\s*(none|[0-9])", "#", declares=_ALL_BUT_LAYOUT),
        Format("real", "RevLib .real", ".real", TEXT,
               ".line_formats.reader:read_real", ".line_formats.writer:write_real",
               r"^\s*\.(?i:numvars|variables)\s", "#", declares=_ALL_BUT_LAYOUT),
        Format("tfc", ".tfc", ".tfc", TEXT,
               ".line_formats.reader:read_tfc", ".line_formats.writer:write_tfc",
               r"(?i)\A(?![\s\S]*^\s*(tof|cnot|[hpsxyz])\s)[\s\S]*^\s*\.v\s+[^\s,]+\s*,", "#",
               declares=_ALL_BUT_LAYOUT),
        Format("qc", ".qc", ".qc", TEXT,
               ".line_formats.reader:read_qc", ".line_formats.writer:write_qc",
               r"^\s*\.[vV]\s", "#", declares=("zeros",)),
        Format("qasm2", "OpenQASM 2", ".qasm", TEXT, _QASM_READER, ".openqasm.writer:write_2",
               r"^\s*(OPENQASM\b|include\s+\"\w+\.inc\"|qreg\s+\w+\s*\[|qubit\s*\[)",
               includes=True),
        Format("qasm3", "OpenQASM 3", ".qasm", TEXT, _QASM_READER, ".openqasm.writer:write_3",
               includes=True),
        Format("qcl", "QCL", ".qcl", TEXT, ".qcl.reader:read", ".qcl.writer:write",
               r"(^|[;({])\s*qu(reg|const|void)\s+\w+\s*[\[=,)]", "//", includes=True,
               keeps_parameters=True, starts_at_zero=True),
        Format("genadder", "GenAdder text", ".txt", TEXT, ".genadder.reader:read",
               signature=r"^\s*(qubit_\d+\s*=|gate\d+\s*=\s*\{|variable\s|c2?not\s*\()"),
        Format("sqram", "SQRAM assembly", ".sqram", TEXT,
               ".sqram.reader:read", ".sqram.writer:write", r"^\s*(\w+:\s*)?(?i:AQBIT)\b", ";",
               starts_at_zero=True),
        Format("qpl", "QPL", ".qpl", TEXT, ".qpl.reader:read",
               signature=r"(^|[;({]|\bin\b)\s*new\s+qbit\b"),
        Format("quect", "QuECT", ".quect", TEXT,
               ".quect.reader:read", ".quect.writer:write",
               r"^\s*(QBEGIN\b|(GATE|CIRCUIT) [\w.-]+(\(.*\))?\s*$|\|[01]> *[-−–]"
               r"|[-−–]+(\[\S.*\]|\|\w.*\||/\w.*/|X)([-−–>]|\s*$)|--+>\s*$)", "#",
               keeps_parameters=True),
        Format("qqcs", "QQCS", ".qqcs", TEXT, ".qqcs.reader:read", ".qqcs.writer:write",
               r"^\s*(\w+\s*)?(\S*\|[01]+>\S*\s*)?:[_A-Z]"
               r"(?:[\w:(),./+-]|(?<=[,:/]) |(?<![,:/]) (?=[:/]))*\s*(#|$)", "#"),
        Format("stim", "Stim", ".stim", TEXT, ".stim.reader:read", ".stim.writer:write",
               r"\A(?:[^\S\n]*#.*\n)*[^\S\n]*(?:QUBIT_COORDS\(|REPEAT \d+ \{|(?:MPP|SPP) !?[XYZ]\d"
               r"|(?:[HSXYZI]|C[XYZ]|CNOT|M?R[XYZ]?|M[XYZ]{0,2}|I?SWAP|S_DAG|SQRT_\w+)"
               r"(?:[^\S\n]+!?\d+)+[^\S\n]*(?:#|$))", "#"),
    )
}  # fmt: skip
READABLE = tuple(name for name, entry in FORMATS.items() if entry.reader)
WRITABLE = tuple(name for name, entry in FORMATS.items() if entry.writer)
# A .txt file may hold anything, so that extension decides nothing.
EXTENSIONS = {
    entry.extension: entry
    for entry in reversed(FORMATS.values())
    if entry.reader and entry.extension != ".txt"
}


def _imported(path: str | None) -> Any:
    module, _, function = (path or "").partition(":")
    return getattr(import_module(module, __name__), function)


def recognise(source: "Source", format_name: str | None = None) -> Format:
    """The format named, or else the one that the extension, then the content, shows."""
    if format_name:
        if format_name not in READABLE:
            raise RegistryError(f"cannot read {format_name!r}; use one of {', '.join(READABLE)}")
        return FORMATS[format_name]
    for extension, entry in EXTENSIONS.items():
        if source.name.lower().endswith(extension):
            return entry
    start = "\n".join(line[:400] for line in source.text[:20_000].split("\n") if line.strip())
    for entry in FORMATS.values():
        if entry.signature and re.search(entry.signature, start, re.MULTILINE):
            return entry
    if not start:
        raise Refused.at(1, "the file is empty")
    raise Refused.at(1, f"the format is not recognised; name it as one of {', '.join(READABLE)}")


def recorded_name(source: "Source", format_name: str | None = None) -> str:
    """The format to record for a file. Only its text tells which version of OpenQASM it is."""
    entry = recognise(source, format_name)
    if entry.reader != _QASM_READER:
        return entry.name
    from registry.formats.openqasm.parser import version_of

    return f"qasm{version_of(source.text)}"


def read(
    source: "Source", format_name: str | None = None, claims: "Sequence[ClaimText] | None" = ()
) -> "Document":
    """The document, with the claims of its comments and these `claims` on its main circuit.

    With None, neither are added: what only runs a file need not resolve what its claims name.
    """
    from registry.formats.claim_comments import WatchedIncludes, claim_comments

    try:
        entry = recognise(source, format_name)
        comments = claim_comments(source, entry.comments)
        includes = WatchedIncludes(source.includes)
        rest = replace(comments.rest, includes=includes) if entry.includes else comments.rest
        document: Document = _imported(entry.reader)(rest)
        warnings = [*source.warnings, *document.warnings]
        if claims is not None:
            warnings += [*comments.warnings, *includes.warnings(source, entry.comments)]
        if claims is not None and (texts := [*comments.claims, *claims]):
            from registry.formats.claimed_circuits import with_claims

            document = with_claims(document, texts, source.name, source.stem)
    except RegistryError as error:
        raise error.within(source.name) from None
    return replace(document, warnings=tuple(warnings))


def writable(format_name: str) -> Format:
    """The format of this name, which must have a writer."""
    if format_name not in WRITABLE:
        raise RegistryError(f"cannot write {format_name!r}; use one of {', '.join(WRITABLE)}")
    return FORMATS[format_name]


def write(selection: "Selection", format_name: str) -> str:
    return export(selection, format_name).text


def export(selection: "Selection", format_name: str) -> Export:
    entry = writable(format_name)
    if entry.media_type != TEXT:
        return Export(_imported(entry.writer)(selection), [])
    from registry.formats.claim_comments import without_claims

    warnings, main = export_warnings(selection, format_name), selection.main()
    omitted = warnings if entry.omission_marker else []
    if omitted and "ones" not in entry.declares:
        from registry.builder.ancillas import with_ancillas_set

        selection = selection.of(with_ancillas_set(main))
    text = without_claims(_imported(entry.writer)(selection))
    claims, lost = _imported(".exported_claims:exported_claims")(main, text, entry)
    sentences = [*map(without_claims, omitted + lost), *(f"qisreg claim: {c}" for c in claims)]
    # They go last, since the first comments of a file are read as its description.
    comments = "".join(f"{entry.comments.written(sentence)}\n" for sentence in sentences)
    return Export(text + comments, warnings + lost)


def export_warnings(selection: "Selection", format_name: str) -> list[str]:
    """What an export in this format loses that could change a result, apart from claims."""
    from registry.formats import omissions

    entry = writable(format_name)
    if entry.omission_marker:
        linked = selection.main()
        fixed = [] if entry.keeps_parameters else omissions.fixed_parameters(linked, entry.title)
        return omissions.omitted(linked, entry.title, entry.declares) + fixed
    return omissions.unread_by_others(selection.main()) if entry.reader == _QASM_READER else []
