"""A schema.org description in JSON-LD, which search engines read from a page."""

import json
from typing import Any

from registry.citations.works import Creator, Work
from registry.model import licenses

# Within a script element only `<` can start anything, but the page may be read as XML.
_ESCAPES = {ord(mark): f"\\u{ord(mark):04x}" for mark in "<>&'"}


def json_ld(work: Work) -> str:
    """ASCII text with no markup character, to be put in a script element as it is."""
    choices = [licenses.url_of(name) for name in licenses.plain_choices(work.license or "")]
    terms = choices or (work.license and _thing("CreativeWork", name=work.license))
    described = _thing(
        "SoftwareSourceCode",
        identifier=str(work.urn),
        name=work.title,
        url=work.url,
        description=work.description,
        version=work.urn.version,
        datePublished=work.date,
        author=[_author(creator, work.urn.agency) for creator in work.creators],
        publisher=_thing("Organization", name=work.urn.agency),
        license=choices[0] if len(choices) == 1 else terms,
        keywords=work.keywords,
        citation=[reference.url for reference in work.references],
        codeRepository=work.repository,
        isPartOf=work.part_of and {"@id": work.part_of},
    )
    whole = {"@context": "https://schema.org", "@id": str(work.urn), **described}
    return json.dumps(whole).translate(_ESCAPES)


def _thing(kind: str | None, **properties: Any) -> dict[str, Any]:
    return {name: value for name, value in {"@type": kind, **properties}.items() if value}


def _author(creator: Creator, agency: str) -> dict[str, Any]:
    """A name alone has no type, since it may be a person's or an organisation's."""
    if not creator.family:
        return _thing("Organization" if creator.name == agency else None, name=creator.name)
    employer = creator.affiliation and _thing("Organization", name=creator.affiliation)
    return _thing("Person", name=creator.name, affiliation=employer, **{"@id": creator.orcid_url})
