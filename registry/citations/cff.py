"""A CITATION.cff file, in version 1.2.0 of the Citation File Format."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from registry.citations.works import Creator, Work
from registry.model import licenses

# YAML 1.1 takes the first two for line breaks, and the last for the start of a stream.
_ESCAPES = {code: f"\\u{code:04x}" for code in (0x2028, 0x2029, 0xFEFF)}


def document(work: Work) -> str:
    message = "If you use this work, please cite it as below."
    # The format has a place only for a choice among listed licences.
    choices = licenses.plain_choices(work.license or "")
    if work.license and not choices:
        message += f" Its licence is {work.license}."
    fields = {
        "cff-version": "1.2.0",
        "message": message,
        "type": "software",
        "title": work.title,
        "authors": [dict(author) for author in dict.fromkeys(map(_author, work.creators))],
        "version": work.urn.version,
        "date-released": work.date,
        "abstract": work.description,
        "keywords": list(work.keywords),
        "license": choices[0] if len(choices) == 1 else choices,
        "identifiers": [{"type": "other", "value": str(work.urn), "description": "URN"}],
        "url": work.url,
        "repository-code": work.repository,
    }
    return "".join(f"{line}\n" for line in _lines(fields))


def _author(creator: Creator) -> tuple[tuple[str, str | None], ...]:
    if not creator.family:
        return (("name", creator.name),)
    names = ("family-names", creator.family), ("given-names", creator.given)
    return *names, ("orcid", creator.orcid_url), ("affiliation", creator.affiliation)


def _lines(fields: Mapping[str, Any]) -> Iterator[str]:
    for key, value in fields.items():
        if value and isinstance(value, str):
            yield f"{key}: {_quoted(value)}"
        elif value:
            yield f"{key}:"
            for member in value:
                first, *rest = [_quoted(member)] if isinstance(member, str) else _lines(member)
                yield f"  - {first}"
                yield from (f"    {line}" for line in rest)


def _quoted(text: str) -> str:
    """Always in quotes, since YAML's versions differ on which bare words are numbers."""
    return json.dumps(text, ensure_ascii=False).translate(_ESCAPES)
