"""Snippets to copy from an object's page: to use it, to cite it, and to show its badge."""

import shlex

from flask import url_for

from registry.citations import bibtex
from registry.citations.works import Work
from registry.escaping import escape
from registry.schemas import Description

_REFERENCE_TAGS = {
    "gate": "GateRef",
    "circuit": "CircuitRef",
    "equivalence": "CircuitRef",
    "program": "ProgramRef",
}


def uses(facts: Description) -> dict[str, str]:
    """The snippets that use an object, by their headings."""
    urn, registry = facts["urn"], url_for("site.directory.home", _external=True).rstrip("/")
    lines = {}
    if tag := _REFERENCE_TAGS.get(facts["kind"]):
        lines["In QIS-XML"] = f"<{tag}><URN>{escape(urn)}</URN></{tag}>"
    command = ["qisreg", "--registry", registry]
    if not tag:
        lines["To publish against it"] = shlex.join([*command, "publish", "FILE", "--with", urn])
    lines["At the command line"] = shlex.join([*command, "get", urn])
    lines["In Python"] = f"from qisreg import Registry\nRegistry({registry!r}).get({urn!r})"
    return lines


def citations(work: Work) -> dict[str, str]:
    return {"As text": work.as_text, "In BibTeX": bibtex.entry(work).rstrip()}


def badges(facts: Description) -> dict[str, str]:
    """The badge as a link to its page."""
    picture = url_for("citations.get_badge", ref=facts["urn"], _external=True)
    page = url_for("site.objects.page", ref=facts["urn"], _external=True)
    return {"In Markdown": f"[![Assurance in qisreg]({picture})]({page})"}
