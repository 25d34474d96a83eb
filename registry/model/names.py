"""Names, versions and the URNs built from them."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, replace
from xml.parsers import expat

from registry.errors import RegistryError

URN_PREFIX = "urn:qis:"
BUILTIN_AGENCY = "qisreg"
OPERATOR_AGENCY = "local"
FIRST_VERSION = "1.0.0"
MAX_NAME_LENGTH = 200

# It has no colon, so URNs split safely.
_NAME = re.compile(r"[^\W\d][\w.\-]*")
_VERSION = re.compile(r"[0-9]{1,9}(\.[0-9]{1,9}){0,7}")
_VERSION_PREFIX = re.compile(r"([0-9]{1,9}\.){0,7}\*")

NAME_RULE = "a name starts with a letter or _ and goes on with letters, digits, _, - or ."
VERSION_RULE = "a version is whole numbers joined by dots, such as 1.0.0"


def is_name(text: str) -> bool:
    """Whether it is an XML NCName with nothing in it that does not show."""
    if len(text) > MAX_NAME_LENGTH or _NAME.fullmatch(text) is None:
        return False
    if not text.isascii():
        # Schemas allow fewer letters than Unicode has, and expat knows which.
        try:
            expat.ParserCreate().Parse(f"<{text}/>", True)
        except expat.ExpatError:
            return False
    return True


def as_name(text: str) -> str:
    """The nearest valid name to any text, such as a file's stem."""
    composed = unicodedata.normalize("NFC", text.strip())
    name = "".join(c if is_name(f"_{c}") else "_" for c in composed)
    return (name if is_name(name[:1]) else f"_{name}")[:MAX_NAME_LENGTH]


def take_name(stem: str, mark: str, uses: dict[str, int], avoid: Collection[str] = ()) -> str:
    """The first free name of `stem`, `stem{mark}2` and so on. `uses` holds the names taken."""
    name = stem
    while name in uses or name in avoid:
        uses[stem] = uses.get(stem, 1) + 1
        name = f"{stem}{mark}{uses[stem]}"
    uses[name] = 1
    return name


def folded(name: str) -> str:
    """The form in which two agencies' or libraries' names must differ."""
    return unicodedata.normalize("NFKC", name).casefold()


def is_version(text: str) -> bool:
    return _VERSION.fullmatch(text) is not None


def version_key(version: str) -> tuple[int, ...]:
    """What versions are compared by: 1.10 is above 1.9, and 1 is 1.0.0."""
    parts = [int(part) for part in version.split(".")]
    while len(parts) > 1 and parts[-1] == 0:
        parts.pop()
    return tuple(parts)


def next_version(version: str) -> str:
    """The next minor version: 1.1.0 after 1.0.0."""
    major, minor = (*version_key(version), 0)[:2]
    return f"{major}.{minor + 1}.0"


def is_version_selector(text: str) -> bool:
    return text == "latest" or is_version(text) or _VERSION_PREFIX.fullmatch(text) is not None


def version_matches(selector: str | None, version: str) -> bool:
    if selector is None or selector == "latest":
        return True
    if is_version(selector):
        return version_key(selector) == version_key(version)
    prefix = [int(part) for part in selector.split(".")[:-1]]
    return [*version_key(version), *[0] * len(prefix)][: len(prefix)] == prefix


@dataclass(frozen=True, slots=True)
class Urn:
    """A release or an item in one. As a REF, its version may be `latest` or a prefix: `1.*`."""

    agency: str
    library: str
    version: str = "latest"
    item: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Urn":
        urn = cls.parse_if_valid(text)
        if urn is None:
            raise RegistryError(
                f"{text[:300]!r} is not a reference; write AGENCY:LIBRARY[:VERSION[:ID]], where "
                "VERSION is a version, latest, or a prefix such as 1.*"
            )
        return urn

    @classmethod
    def parse_if_valid(cls, text: str) -> "Urn | None":
        text = text.strip()
        if text[: len(URN_PREFIX)].lower() == URN_PREFIX:
            text = text[len(URN_PREFIX) :]
        parts = text.split(":")
        if len(parts) == 3 and is_name(parts[2]) and parts[2] != "latest":
            parts.insert(2, "latest")
        if not 2 <= len(parts) <= 4 or not all(map(is_name, parts[:2] + parts[3:])):
            return None
        if len(parts) > 2 and not is_version_selector(parts[2]):
            return None
        return cls(*parts)

    @classmethod
    def of_scheme(cls, address: str | None) -> "Urn | None":
        """What an address names, if it is written out as `urn:qis:`. Drops any `#ID`."""
        if not address or address[: len(URN_PREFIX)].lower() != URN_PREFIX:
            return None
        return cls.parse_if_valid(address.partition("#")[0])

    @property
    def is_exact(self) -> bool:
        return is_version(self.version)

    @property
    def release(self) -> "Urn":
        return replace(self, item=None)

    def __str__(self) -> str:
        release = f"{URN_PREFIX}{self.agency}:{self.library}:{self.version}"
        return f"{release}:{self.item}" if self.item else release
