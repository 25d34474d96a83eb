"""The XML parser's set-up and errors. It never processes a DTD or an entity."""

import re

from lxml import etree

from registry.errors import OverLimit, Refused
from registry.formats.source import Source
from registry.settings import NESTING

Element = etree._Element

_DECLARATION = re.compile(r"(\s*)(<\?xml\s[^>]*\?>)?")
# Matched on its own, so that it never backtracks, and in batches, which bounds its memory.
_BEFORE_DOCTYPE = re.compile(r"(?:\s+|<!--.*?-->|<\?.*?\?>){1,1000}", re.DOTALL)
_DOCTYPE = re.compile(r"<!DOCTYPE[^>\[]*\[?")
# libxml2 keeps the line of an element in 16 bits.
LAST_EXACT_LINE = 65_534


def parse(source: Source) -> Element:
    text = source.text
    if not text or text.isspace():
        raise Refused.at(1, "the file is empty")
    # The text is decoded already, so its declared encoding is dropped, and its lines kept.
    start = _DECLARATION.match(text)
    assert start is not None
    text = "\n" * start[0].count("\n") + text[start.end() :]
    _refuse_dtd(text)
    parser = etree.XMLParser(
        resolve_entities=False, load_dtd=False, no_network=True, huge_tree=True,
        remove_comments=True, remove_pis=True, collect_ids=False,
    )  # fmt: skip
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        raise _syntax_error(error) from None
    if not source.trusted:
        _check_depth(root)
    return root


def _refuse_dtd(text: str) -> None:
    start = 0
    while skipped := _BEFORE_DOCTYPE.match(text, start):
        start = skipped.end()
    doctype = _DOCTYPE.match(text, start)
    if doctype and re.search(r"\[|\bSYSTEM\b|\bPUBLIC\b", doctype[0]):
        raise Refused.at(
            text.count("\n", 0, start) + 1,
            "the DOCTYPE declares entities or names an external DTD, and neither is ever "
            "processed; remove it and write any entity out",
        )


def _syntax_error(error: etree.XMLSyntaxError) -> Refused | OverLimit:
    line, column = error.position
    message = re.sub(r", line \d+, column \d+$", "", error.msg or "").strip()
    if "Excessive depth" in message:
        return OverLimit.at(line, NESTING.exceeded("elements are nested too deeply"))
    if "Premature end" in message or "Couldn't find end" in message:
        message += "; the file may be truncated"
    return Refused.at(line, f"not well-formed XML: {message}", column)


def _check_depth(root: Element) -> None:
    try:
        too_deep = root.xpath("/*" * (NESTING.value + 1))
    except etree.XPathError:
        raise OverLimit.at(1, "the document has too many elements") from None
    if too_deep:
        raise OverLimit.at(line_of(too_deep[0]), NESTING.exceeded("elements are nested too deeply"))


def line_of(element: Element) -> int:
    """An element's line in its file, also beyond LAST_EXACT_LINE."""
    line = element.sourceline or 0
    if line <= LAST_EXACT_LINE:
        return line
    # From here on libxml2 answers with the line on which the nearest text ends.
    while not element.text and len(element):
        element = element[0]
    return line - (element.text or element.tail or "").count("\n")
