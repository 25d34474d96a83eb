"""The notations that are read and written, all listed in FORMATS.

A reader is `read(source: Source) -> Document` and raises `Refused`, with lines, for bad input. A
writer is `write(selection: Selection) -> str` and raises `Refused` for what it cannot express.
"""

import re
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from registry.errors import Refused, RegistryError

if TYPE_CHECKING:
    from registry.formats.source import Source
    from registry.model.libraries import Document
    from registry.model.linked import Selection

XML, TEXT = "application/xml", "text/plain"


@dataclass(frozen=True)
class Format:
    """A notation. Its functions are given by name, so that its libraries load only when used.

    `signature` is a pattern that recognises the start of a file whose extension does not tell.
    `omission_marker` starts a comment, in a notation that has no place for a layout or ancillas.
    `declares` lists those that it does have a place for: `zeros`, `ones` and `garbage`.
    `includes` marks a notation whose files may include others, and `keeps_parameters` one with an
    `omission_marker` that does have a place for those.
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


_QASM_READER = ".openqasm.reader:read"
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
               keeps_parameters=True),
        Format("genadder", "GenAdder text", ".txt", TEXT, ".genadder.reader:read",
               signature=r"^\s*(qubit_\d+\s*=|gate\d+\s*=\s*\{|variable\s|c2?not\s*\()"),
        Format("sqram", "SQRAM assembly", ".sqram", TEXT,
               ".sqram.reader:read", ".sqram.writer:write", r"^\s*(\w+:\s*)?(?i:AQBIT)\b", ";"),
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


def read(source: "Source", format_name: str | None = None) -> "Document":
    try:
        reader = _imported(recognise(source, format_name).reader)
        document: Document = reader(source)
    except RegistryError as error:
        raise error.within(source.name) from None
    return replace(document, warnings=source.warnings + document.warnings)


def writable(format_name: str) -> Format:
    """The format of this name, which must have a writer."""
    if format_name not in WRITABLE:
        raise RegistryError(f"cannot write {format_name!r}; use one of {', '.join(WRITABLE)}")
    return FORMATS[format_name]


def write(selection: "Selection", format_name: str) -> str:
    entry = writable(format_name)
    comments = ""
    if entry.omission_marker and (omitted := export_warnings(selection, format_name)):
        from registry.builder.ancillas import with_ancillas_set

        # They go last, since the first comments of a file are read as its description.
        comments = "".join(f"{entry.omission_marker} {sentence}\n" for sentence in omitted)
        if "ones" not in entry.declares:
            selection = selection.of(with_ancillas_set(selection.main()))
    text: str = _imported(entry.writer)(selection)
    return text + comments


def export_warnings(selection: "Selection", format_name: str) -> list[str]:
    """What an export in this format loses that could change a result."""
    from registry.formats import omissions

    entry = writable(format_name)
    if entry.omission_marker:
        linked = selection.main()
        fixed = [] if entry.keeps_parameters else omissions.fixed_parameters(linked, entry.title)
        return omissions.omitted(linked, entry.title, entry.declares) + fixed
    return omissions.unread_by_others(selection.main()) if entry.reader == _QASM_READER else []
