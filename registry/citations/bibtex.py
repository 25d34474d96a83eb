"""A BibTeX entry, in which TeX's special characters print as themselves."""

import re
import unicodedata

from registry.citations.works import Creator, Work

# BibTeX counts a brace even after a backslash, so braces are written as words.
_WORDS = {
    "\\": "backslash", "{": "braceleft", "}": "braceright", "~": "asciitilde",
    "^": "asciicircum", "<": "less", ">": "greater", "|": "bar",
}  # fmt: skip
_TEX = str.maketrans(
    {mark: f"\\{mark}" for mark in "#$%&_"}
    | {mark: f"\\text{word}{{}}" for mark, word in _WORDS.items()}
)
_SEPARATOR = re.compile(r",|\b(?:and|others)\b", re.IGNORECASE)


def entry(work: Work) -> str:
    urn = work.urn
    fields = {
        "author": " and ".join(map(_author, work.creators)),
        "title": f"{{{_tex(work.title)}}}",
        "year": work.year,
        "version": urn.version,
        "publisher": f"{{{_tex(urn.agency)}}}",
        "keywords": _tex(", ".join(work.keywords)),
        "license": _tex(work.license or ""),
        "note": _tex(str(urn)),
        "url": work.url,
    }
    names = "-".join(dict.fromkeys(filter(None, (urn.agency, urn.library, urn.item, urn.version))))
    letters = unicodedata.normalize("NFKD", names).encode("ascii", "ignore").decode()
    key = re.sub(r"[^A-Za-z0-9]+", "-", letters).strip("-")
    lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
    return f"@misc{{{key},\n{lines}}}\n"


def _tex(text: str) -> str:
    return text.translate(_TEX)


def _author(creator: Creator) -> str:
    """A person's name in parts, so that a style can shorten it. Braces keep any other whole."""
    if creator.given and not _SEPARATOR.search(f"{creator.family} {creator.given}"):
        return f"{_tex(creator.family)}, {_tex(creator.given)}"
    return f"{{{_tex(creator.name)}}}"
