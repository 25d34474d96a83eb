"""The comment `qisreg claim: TEXT`, which is found the same way in every notation."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from typing import TYPE_CHECKING, NamedTuple

from registry.errors import Problem, RegistryError
from registry.formats.source import IncludedFiles, Source

if TYPE_CHECKING:
    from registry.formats import CommentSyntax

_SPACE = r"[^\S\n]"
_PHRASE = re.compile(rf"(qisreg{_SPACE}+claim)(?={_SPACE}*:)", re.IGNORECASE)
# A pattern that minds case is searched for many times faster.
_LOWER_PHRASE = re.compile(_PHRASE.pattern)
_CLAIM = re.compile(rf"qisreg{_SPACE}+claim{_SPACE}*:(.*)", re.IGNORECASE)
_FIRST_WORDS = re.compile(r"[@!\s]*([a-z]{3,8}(?:[-_ ]reg)?)[-_:.\s]{0,4}([a-z]{0,7})", re.I)


class ClaimText(NamedTuple):
    """A claim as it was given, and where. With no `file`, that is in the document itself."""

    text: str
    line: int = 0
    file: str = ""


@dataclass
class ClaimComments:
    """A file's claims, and the file without them, so that they get into no description."""

    rest: Source
    claims: list[ClaimText] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)


def claim_comments(source: Source, syntax: "CommentSyntax") -> ClaimComments:
    text, found = source.text, ClaimComments(source)
    lowered = text.lower()
    if "claim" not in lowered and "qisreg" not in lowered:
        return found
    pieces, kept, lines, missed = [], 0, _LineCounter(text), set()
    opening = len(text) - len(text.lstrip())
    for start, words_start, end in _comment_lines(text, syntax):
        if claim := _CLAIM.match(text, words_start, end):
            found.claims.append(ClaimText(claim[1].strip(), lines.at(start)))
            # An empty comment stays, since a blank line ends a description or a chunk of QuECT.
            is_first = not text[max(opening, kept) : start].strip() and kept <= opening
            is_whole = is_first and text.startswith(syntax.markers, start)
            pieces.append(
                text[kept : start if is_whole else words_start] + " " * (end - words_start)
            )
            kept = end
            opening = end if is_whole else -1
        elif _is_near_miss(text[words_start : min(end, words_start + 40)]):
            missed.add(lines.at(start))
        elif found.claims and _continues(found.claims[-1], lines.at(start), text[words_start:end]):
            message = "a claim ends with its line, so this is no part of the one above"
            found.warnings.append(Problem(f"{message}; join them if it is", lines.at(start)))
    if found.claims:
        text = "".join([*pieces, text[kept:]])
        # XML has no descriptions in its comments, and may declare another encoding.
        found.rest = replace(source, data=text.encode()) if syntax.markers else source
        lowered = text.lower()
    lines = _LineCounter(lowered)
    missed.update(lines.at(phrase.start()) for phrase in _LOWER_PHRASE.finditer(lowered))
    advice = f"one is a comment that starts as in: {syntax.written('qisreg claim: TEXT')}"
    found.warnings += [Problem(f"this is not read as a claim; {advice}", n) for n in sorted(missed)]
    return found


def without_claims(text: str) -> str:
    """An export in which no user's text reads as a claim."""
    return _PHRASE.sub(r"'\1'", text)


def _comment_lines(text: str, syntax: "CommentSyntax") -> Iterator[tuple[int, int, int]]:
    """Where each line of comment starts, where its words do, and where it ends."""
    choices = [rf"(?P<line>(?:{'|'.join(syntax.markers)}).*)"] if syntax.markers else []
    if syntax.block:
        begin, close = map(re.escape, syntax.block)
        choices.append(rf"{begin}(?P<block>(?s:.*?))(?:{close}|\Z)")
    marks = re.escape("".join(syntax.markers))
    for token in re.finditer("|".join([*choices, *filter(None, [syntax.quoted])]), text):
        if token.lastgroup == "line":
            yield token.start(), token.start() + _length(rf"[{marks}]*\s*", token[0]), token.end()
        elif token.lastgroup == "block":
            start = token.start("block")
            for line in token["block"].rstrip("*").split("\n"):
                yield start, start + _length(r"[\s*]*", line), start + len(line)
                start += len(line) + 1


def _length(pattern: str, text: str) -> int:
    match = re.match(pattern, text)
    return match.end() if match else 0


def _is_near_miss(words: str) -> bool:
    match = _FIRST_WORDS.match(words)
    letters = (match[1] + match[2]).lower() if match else ""
    return "c" in letters and SequenceMatcher(None, letters, "qisregclaim").ratio() > 0.8


def _continues(claim: ClaimText, line: int, words: str) -> bool:
    """Whether a comment reads as more of a claim. Half of a table is one too, and may be proved."""
    from registry.model.claims import parse_claim

    if line != claim.line + 1 or not re.search(r"\w", words.partition("#")[0]):
        return False
    for joint in ("\n", " "):
        with suppress(RegistryError):
            parse_claim(claim.text + joint + words)
            return True
    return False


class _LineCounter:
    """Line numbers for offsets that only rise."""

    def __init__(self, text: str) -> None:
        self._text, self._offset, self._line = text, 0, 1

    def at(self, offset: int) -> int:
        self._line += self._text.count("\n", self._offset, offset)
        self._offset = offset
        return self._line


class WatchedIncludes:
    """Included files, watched for claims: only the document's own count."""

    def __init__(self, files: IncludedFiles) -> None:
        self._files = files
        self._asked: dict[str, bytes] = {}

    def __contains__(self, path: str) -> bool:
        return path in self._files

    def __getitem__(self, path: str) -> bytes:
        self._asked[path] = self._files[path]
        return self._asked[path]

    def warnings(self, document: Source, syntax: "CommentSyntax") -> Iterator[Problem]:
        for path, data in self._asked.items():
            included = Source(document.included_name(path), data)
            for claim in claim_comments(included, syntax).claims:
                message = "a claim in an included file is not read; only the document's own are"
                yield Problem(message, claim.line, file=included.name)
