"""Snippets to copy from an object's page: to refer to it, to fetch it, and to cite it."""

import re
import shlex

from flask import url_for

from registry.escaping import escape
from registry.render.svg.lettering import legible
from registry.schemas import Description

_REFERENCE_TAGS = {
    "gate": "GateRef",
    "circuit": "CircuitRef",
    "equivalence": "CircuitRef",
    "program": "ProgramRef",
}
_TEX = str.maketrans(
    {mark: f"\\{mark}" for mark in "#$%&_"}
    | {"\\": r"\textbackslash{}", "{": r"\textbraceleft{}", "}": r"\textbraceright{}"}
    | {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
)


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


def citations(facts: Description) -> dict[str, str]:
    urn, agency, version = facts["urn"], facts["agency"], facts["version"]
    own = facts.get("id", facts["library"])
    title, year = legible(facts["name"] or own, 300), facts["published_at"][:4]
    address = url_for("site.objects.page", ref=urn, _external=True)
    fields = {
        "author": f"{{{agency.translate(_TEX)}}}",
        "title": f"{{{title.translate(_TEX)}}}",
        "year": year,
        "version": version,
        "note": urn.translate(_TEX),
        "url": address,
    }
    key = re.sub(r"[^A-Za-z0-9]+", "-", f"{agency}-{own}-{version}").strip("-")
    entries = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
    return {
        "As text": f"{agency} ({year}). {title}, version {version}. {urn}. {address}",
        "In BibTeX": f"@misc{{{key},\n{entries}}}",
    }
