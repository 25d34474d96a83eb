"""The arguments of an OAI-PMH request, and their validation."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from werkzeug.datastructures import MultiDict

from registry.errors import RegistryError
from registry.store.paging import decode_cursor, encode_cursor

TOKEN = "resumptionToken"
_LIST_ARGUMENTS = ({"metadataPrefix"}, {"from", "until", "set", TOKEN})
# Each verb's required and optional arguments.
_VERBS: dict[str, tuple[set[str], set[str]]] = {
    "Identify": (set(), set()),
    "ListMetadataFormats": (set(), {"identifier"}),
    "ListSets": (set(), {TOKEN}),
    "GetRecord": ({"identifier", "metadataPrefix"}, set()),
    "ListIdentifiers": _LIST_ARGUMENTS,
    "ListRecords": _LIST_ARGUMENTS,
}
_SPEC = r"[A-Za-z0-9\-_.!~*'()]+"
_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}(T[0-9]{2}:[0-9]{2}:[0-9]{2}Z)?"
_SYNTAX = {"metadataPrefix": _SPEC, "set": rf"{_SPEC}(:{_SPEC})*", "from": _DATE, "until": _DATE}


class OaiError(Exception):
    """An error that the protocol defines, by its `code`."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def checked_arguments(given: MultiDict[str, str]) -> dict[str, str]:
    """The request's arguments, if they suit its verb."""
    verbs = given.getlist("verb")
    if len(verbs) != 1 or verbs[0] not in _VERBS:
        raise OaiError("badVerb", f"give one verb, out of {', '.join(_VERBS)}")
    required, optional = _VERBS[verbs[0]]
    names = set(given) - {"verb"}
    if TOKEN in names & optional:
        required, optional = {TOKEN}, set()
    if not required <= names <= required | optional:
        takes = ", ".join(sorted(required)) or "no argument"
        may = f", and may have {', '.join(sorted(optional))}" if optional else ""
        raise OaiError("badArgument", f"this request needs {takes}{may}")
    for name in names:
        value, *repeats = given.getlist(name)
        if repeats or not value.isprintable() or not re.fullmatch(_SYNTAX.get(name, ".+"), value):
            raise OaiError("badArgument", f"{name} is repeated, empty or malformed")
    return given.to_dict()


@dataclass(frozen=True)
class ListRequest:
    """A list request, and how far it has got. Bounds and set are empty where not given."""

    prefix: str
    start: str
    end: str
    set: str
    serial: int = 0
    sent: int = 0

    @classmethod
    def of(cls, arguments: dict[str, str]) -> "ListRequest":
        if TOKEN not in arguments:
            given = (arguments.get(name, "") for name in ("metadataPrefix", "from", "until", "set"))
            listing = cls(*given)  # type: ignore[arg-type]
            listing.span()
            return listing
        try:
            listing = cls(*decode_cursor(arguments[TOKEN], [str, str, str, str, int, int]))
            listing.span()
        except (RegistryError, OaiError):
            raise OaiError("badResumptionToken", "this token was not given out here") from None
        return listing

    def token(self, serial: int, sent: int) -> str:
        return encode_cursor([self.prefix, self.start, self.end, self.set, serial, sent])

    def span(self) -> tuple[datetime | None, datetime | None]:
        """The first moment wanted, and the first one after that which is not."""
        try:
            start, end = (_moment(text) for text in (self.start, self.end))
            step = timedelta(seconds=1) if "T" in self.end else timedelta(days=1)
            after = end + step if end and end.year < 9999 else None
        except ValueError:
            raise OaiError("badArgument", "from or until is not a real date") from None
        if start and end and (len(self.start) != len(self.end) or start > end):
            raise OaiError("badArgument", "from and until must be in order, and equally precise")
        return start, after


def _moment(text: str) -> datetime | None:
    return datetime.fromisoformat(text).replace(tzinfo=UTC) if text else None
