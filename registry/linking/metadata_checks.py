"""Checks the metadata that a publisher gives, and names the nearest right key or value."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, cast

from registry.model import metadata as forms
from registry.model.metadata import AUTHOR_KEYS, KEYS, LONGEST, MOST
from registry.schemas import Metadata

# The keys and list positions that lead to a value.
KeyPath = tuple[str | int, ...]

# Only to suggest from: any identifier on the SPDX list is accepted.
_COMMON_LICENSES = """
MIT MIT-0 Apache-2.0 BSD-3-Clause BSD-2-Clause 0BSD ISC MPL-2.0 EPL-2.0 EUPL-1.2 BSL-1.0 Zlib
GPL-3.0-only GPL-3.0-or-later GPL-2.0-only GPL-2.0-or-later LGPL-3.0-only LGPL-3.0-or-later
LGPL-2.1-only LGPL-2.1-or-later AGPL-3.0-only AGPL-3.0-or-later Unlicense CC0-1.0 CC-BY-4.0
CC-BY-SA-4.0 CC-BY-NC-4.0 CC-BY-NC-SA-4.0 CC-BY-ND-4.0 ODbL-1.0 Artistic-2.0
"""
# What other manifests call a key, where no likeness of spelling would find it.
_SYNONYMS = {
    "name": "title",
    "summary": "description",
    "abstract": "description",
    "creators": "authors",
    "maintainers": "authors",
    "tags": "keywords",
    "doi": "references",
    "arxiv": "references",
    "paper": "references",
    "url": "repository",
    "homepage": "repository",
    "repo": "repository",
    "institution": "affiliation",
}
_KINDS = {bool: "true or false", int: "a number", float: "a number", str: "text", list: "a list"}


def quoted(text: object) -> str:
    whole = str(text)
    return repr(whole if len(whole) <= 80 else f"{whole[:77]}...")


def kind_of(value: object) -> str:
    if isinstance(value, Mapping):
        return "a table"
    return "null" if value is None else _KINDS.get(type(value), f"a {type(value).__name__}")


def unknown_key(key: object, known: Iterable[str]) -> str:
    listed, word = list(known), str(key)[:80].lower()
    near = [_SYNONYMS[word]] if _SYNONYMS.get(word) in listed else []
    near += difflib.get_close_matches(word, listed, 1)
    advice = f"did you mean {near[0]}?" if near else f"the keys are {', '.join(listed)}"
    return f"there is no key {quoted(key)}; {advice}"


@dataclass
class MetadataCheck:
    """Gathers every fault and warning, each with the path of its value."""

    faults: list[tuple[KeyPath, str]] = field(default_factory=list)
    warnings: list[tuple[KeyPath, str]] = field(default_factory=list)

    def metadata(self, given: Mapping[str, Any], path: KeyPath = ()) -> Metadata:
        """The sound values, tidied. An empty one stays, since it overrides a farther manifest's."""
        found: dict[str, Any] = {}
        for key, value in given.items():
            here = (*path, key)
            if key not in KEYS:
                self.faults.append((here, unknown_key(key, KEYS)))
            elif key in MOST:
                found[key] = self._list(key, value, here)
            else:
                found[key] = self._text(key, value, here)
        return cast(Metadata, {key: found[key] for key in KEYS if found.get(key) is not None})

    def _list(self, key: str, value: object, path: KeyPath) -> list[Any] | None:
        if not isinstance(value, list | tuple):
            example = f'["{value}"]' if isinstance(value, str) and len(value) < 60 else "[...]"
            self.faults.append((path, f"{key} is a list, not {kind_of(value)}; write {example}"))
            return None
        if len(value) > MOST[key]:
            self.faults.append((path, f"{key} has {len(value):,} entries; the most is {MOST[key]}"))
            return None
        entries: list[Any] = []
        for position, entry in enumerate(value):
            if key == "authors" and isinstance(entry, Mapping):
                entries.append(self._author(entry, (*path, position)))
            else:
                entries.append(self._text(key, entry, (*path, position)))
        # Two authors may have the same name.
        return list(filter(None, entries if key == "authors" else dict.fromkeys(entries)))

    def _author(self, given: Mapping[str, Any], path: KeyPath) -> dict[str, str]:
        for key in given:
            if key not in AUTHOR_KEYS:
                self.faults.append(((*path, key), f"in an author, {unknown_key(key, AUTHOR_KEYS)}"))
        found = {k: self._text(k, given[k], (*path, k)) for k in AUTHOR_KEYS if k in given}
        if found.get("name", "") == "":
            self.faults.append((path, 'an author needs a name, as in { name = "Example Lab" }'))
        return {key: text for key, text in found.items() if text}

    def _text(self, key: str, value: object, path: KeyPath) -> str | None:
        what = f"an entry of {key}" if key in MOST else key
        if not isinstance(value, str):
            self.faults.append((path, f"{what} is text in quotes, not {kind_of(value)}"))
            return None
        text = forms.tidied(key, value)
        if len(text) > LONGEST[key]:
            fault = f"{what} has {len(text):,} characters; the most is {LONGEST[key]:,}"
            self.faults.append((path, fault))
            return None
        if forms.showable(plain := value.replace("\r", "")) != plain:
            self.warnings.append((path, f"{what} has control characters; each is kept as a symbol"))
        try:
            return _FORMS[key](text) if text and key in _FORMS else text
        except ValueError as error:
            self.faults.append((path, str(error)))
            return None


def _canonical_license(text: str) -> str | None:
    from packaging.licenses import canonicalize_license_expression

    try:
        return canonicalize_license_expression(text)
    except (ValueError, RecursionError, MemoryError):
        return None


def _license(text: str) -> str:
    if expression := _canonical_license(text):
        return expression
    parts = re.split(r"(\s(?:and|or|with)\s|[()/,])", text, flags=re.IGNORECASE)
    parts[::2] = [_nearest_license(part.strip()) for part in parts[::2]]
    near = _canonical_license(re.sub("[/,]", " OR ", "".join(parts)))
    advice = "use identifiers from https://spdx.org/licenses/, or LicenseRef-NAME for your own"
    advice = f"did you mean {near}?" if near else advice
    raise ValueError(f"license {quoted(text)} is no SPDX expression; {advice}")


def _nearest_license(name: str) -> str:
    def letters(text: str) -> str:
        return re.sub(r"licen[cs]e|version|v(?=\d)|[\W_]", "", text.lower())

    if not letters(name) or _canonical_license(name):
        return name
    known = {letters(identifier): identifier for identifier in _COMMON_LICENSES.split()}
    near = [key for key in known if key.startswith(letters(name))]
    near += difflib.get_close_matches(letters(name), known, 1, 0.65)
    return known[near[0]] if near else name


def _reference(text: str) -> str:
    if forms.cited_work(text):
        return text
    if "doi" in text[:12].lower() or text.startswith("10."):
        what, advice = "no DOI", "one looks like doi:10.1000/example"
    elif "arx" in text[:12].lower():
        what, advice = (
            "no arXiv number",
            "one looks like arXiv:1805.06908 or arXiv:quant-ph/0410184",
        )
    else:
        what = "no DOI, arXiv number or web address"
        advice = "write doi:10.1000/example, arXiv:1805.06908 or https://example.org/paper"
    last = re.split(r"[:\s]", re.sub(r"\s*\[[^][]*\]$", "", text))[-1]
    guesses = [f"doi:{last}", f"arXiv:{last}", *_likely_addresses(text)]
    near = next(filter(forms.cited_work, guesses), None)
    raise ValueError(
        f"reference {quoted(text)} is {what}; {f'did you mean {near}?' if near else advice}"
    )


def _likely_addresses(text: str) -> list[str]:
    match = re.fullmatch(r"(?:[a-z+]+:?//)?(?:git@)?((?:[\w-]+\.)+[a-z]{2,})(?:[:/](\S*))?", text)
    return [f"https://{match[1]}/{match[2] or ''}"] if match else []


def _repository(text: str) -> str:
    if forms.is_address(text):
        return text
    near = next(filter(forms.is_address, _likely_addresses(text)), None)
    advice = "one starts with https:// or http://, and has no space, user name or password"
    advice = f"did you mean {near}?" if near else advice
    raise ValueError(f"repository {quoted(text)} is no web address; {advice}")


def _orcid(text: str) -> str:
    bare = forms.bare_orcid(text)
    if bare is None:
        near = forms.bare_orcid("-".join(re.findall("....", re.sub(r"[^\dXx]", "", text))))
        advice = f"did you mean {near}?" if near else "one looks like 0000-0002-1825-0097"
        raise ValueError(f"orcid {quoted(text)} is no ORCID iD; {advice}")
    total = 0
    for digit in bare[:-1].replace("-", ""):
        total = (total + int(digit)) * 2
    if bare[-1] != "0123456789X"[(12 - total) % 11]:
        raise ValueError(f"orcid {quoted(text)} fails its checksum, so a digit is mistyped")
    return text


_FORMS = {"license": _license, "references": _reference, "repository": _repository, "orcid": _orcid}
