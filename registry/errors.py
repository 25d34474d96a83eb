"""The errors that users are shown. Any other exception is a bug."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self


@dataclass(frozen=True, slots=True)
class Problem:
    """One thing wrong with a document. Line and column count from 1; 0 means unknown."""

    message: str
    line: int = 0
    column: int = 0
    file: str = ""

    def within(self, file: str) -> "Problem":
        return self if self.file else replace(self, file=file)

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line, self.column) if part)
        return f"{place}: {self.message}" if place else self.message


class RegistryError(Exception):
    """The base of all errors. `status`, `code` and `subcode` are how it travels over HTTP.

    A new kind of error keeps its parent's `code` and sets a `subcode`, so that older clients
    still raise the parent.
    """

    status = 400
    code = "bad-request"
    subcode: str | None = None

    def __init__(self, detail: str, problems: Iterable[Problem] = ()) -> None:
        self.detail = detail
        self.problems = tuple(problems)
        super().__init__(detail, self.problems)

    @classmethod
    def of(cls, problems: Iterable[Problem]) -> Self:
        listed = tuple(problems)
        return cls(str(listed[0]) if len(listed) == 1 else f"{len(listed)} problems", listed)

    @classmethod
    def at(cls, line: int, message: str, column: int = 0) -> Self:
        return cls.of([Problem(message, line, column)])

    def within(self, file: str) -> Self:
        """The same error, with the file named in each of its problems."""
        return self.of(problem.within(file) for problem in self.problems or [Problem(self.detail)])

    def document(self) -> dict[str, Any]:
        """The error as an RFC 9457 problem document."""
        document: dict[str, Any] = {
            "type": f"urn:qisreg:error:{self.code}",
            "title": self.code.replace("-", " ").capitalize(),
            "status": self.status,
            "detail": self.detail,
        }
        if self.subcode:
            document["subcode"] = self.subcode
        if self.problems:
            document["problems"] = [
                {"file": p.file, "line": p.line, "column": p.column, "message": p.message}
                for p in self.problems
            ]
        return document

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems]
        return "\n".join(lines if lines == [self.detail] else [self.detail, *lines])


class Unauthorized(RegistryError):
    status, code = 401, "unauthorized"


class Forbidden(RegistryError):
    status, code = 403, "forbidden"


class NotFound(RegistryError):
    status, code = 404, "not-found"


class Conflict(RegistryError):
    status, code = 409, "conflict"


class Refused(RegistryError):
    """Input that is wrong, or that the operation asked for cannot express."""

    status, code = 422, "refused"


class Unresolved(Refused):
    """Sound documents whose references do not fit what is published so far."""

    subcode = "unresolved"


class OverLimit(RegistryError):
    """Work that may be right but is larger than a limit allows. The message names the limit."""

    status, code = 422, "over-limit"


class OutOfTime(OverLimit):
    subcode = "time"


class OutOfMemory(OverLimit):
    subcode = "memory"


class TooLarge(OverLimit):
    status, code = 413, "too-large"


class Busy(RegistryError):
    """Too many requests; the same one may succeed after `retry_after` seconds."""

    status, code = 429, "busy"
    retry_after = 1


class Unavailable(RegistryError):
    """The registry or its database cannot be reached."""

    status, code = 503, "unavailable"
    retry_after = 5


_KINDS = {
    (kind.code, kind.subcode): kind
    for kind in list(globals().values())
    if isinstance(kind, type) and issubclass(kind, RegistryError)
}


def from_document(document: Mapping[str, Any], status: int) -> RegistryError:
    """The error that a problem document describes, as the closest kind that this version has."""
    code = document["type"].rpartition(":")[2]
    problems = [
        Problem(entry["message"], entry["line"], entry.get("column", 0), entry["file"])
        for entry in document.get("problems", ())
    ]
    kind = _KINDS.get((code, document.get("subcode"))) or _KINDS.get((code, None), RegistryError)
    error = kind(document["detail"], problems)
    error.status, error.code = status, code
    return error
