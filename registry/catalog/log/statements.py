"""Statements: what a registry signs about each change, which is all that a mirror needs of it."""

import re
from collections.abc import Collection, Mapping
from datetime import datetime
from typing import Annotated, Any, Literal, NotRequired, TypedDict, cast

from pydantic import (
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    SkipValidation,
    ValidationError,
    model_validator,
)
from sqlalchemy import Connection, select

from registry.catalog.agencies import timestamp
from registry.catalog.log.changelog import SignedStatement
from registry.catalog.log.signing import is_signed
from registry.catalog.publish.ingest import PreparedRelease
from registry.catalog.read.includes import Includes
from registry.catalog.read.lookup import find_release
from registry.catalog.read.release_metadata import SignedMetadata
from registry.errors import Refused
from registry.model.names import BUILTIN_AGENCY, Urn, folded
from registry.schemas import Metadata, Provenance
from registry.store.database import in_array
from registry.store.tables import releases

_Digest = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
_CONTROL_CHARACTERS, _LONGEST_TEXT = r"\x00-\x08\x0b-\x1f", 10_000
_Text = Annotated[str, Field(pattern=f"^[^{_CONTROL_CHARACTERS}]*$", max_length=_LONGEST_TEXT)]
# What a statement means by leaving out a key, as a yank does, or one older than that key.
_NO_PROVENANCE: Provenance = {"sha256": "", "format": "", "filename": "", "source": None}


class PublishStatement(Provenance):
    """`pins` has a URN by `Reference.key`, and `depends` a content digest by release."""

    action: Literal["publish"]
    urn: str
    sequence: int
    at: str
    canonical_sha256: str
    pins: dict[str, str]
    depends: dict[str, str]
    includes: NotRequired[dict[str, str]]
    metadata: NotRequired[Metadata]
    readme_sha256: NotRequired[str]
    claims_sha256: NotRequired[str]


class YankStatement(TypedDict):
    action: Literal["yank", "unyank"]
    urn: str
    sequence: int
    at: str
    reason: str | None
    successor: str | None


class ParsedStatement(BaseModel):
    """A statement of either kind, read back and checked. Unknown keys are ignored."""

    model_config = ConfigDict(defer_build=True)

    action: Literal["publish", "yank", "unyank"]
    urn: _Text
    sequence: int = Field(ge=0, lt=1 << 31)
    at: AwareDatetime
    origin: _Digest | None
    canonical_sha256: _Digest = ""
    sha256: _Digest = ""
    provenance: Provenance
    pins: dict[str, str] = {}
    depends: dict[_Text, _Digest] = {}
    includes: Includes = {}
    metadata: SkipValidation[SignedMetadata]
    reason: _Text | None = None
    successor: _Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_keys_grouped(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        return keys | {"provenance": _NO_PROVENANCE | keys, "metadata": SignedMetadata.of(keys)}

    @property
    def release(self) -> Urn:
        return Urn.parse(self.urn)

    @property
    def digests(self) -> tuple[str, ...]:
        """Of all the content that a publish stores."""
        return self.sha256, self.canonical_sha256, *self.attachments.values()

    @property
    def attachments(self) -> dict[str, str]:
        """The digests of the content that an older mirror does not keep, by what each is."""
        readme = self.metadata.readme_sha256
        included = {f"included file {path}": sha256 for path, sha256 in self.includes.items()}
        return included | ({"README": readme} if readme else {})


def read(statement: SignedStatement) -> ParsedStatement:
    """Parses a statement. Checks its form, and its signature against the origin that it names."""
    try:
        parsed = ParsedStatement.model_validate_json(statement.text)
    except ValidationError as error:
        first = error.errors()[0]
        raise Refused(f"its statement is malformed: {first['loc']}: {first['msg']}") from None
    urn, publishes = parsed.release, parsed.action == "publish"
    well_formed = (
        str(urn) == parsed.urn
        and (urn.is_exact and urn.item is None)
        and publishes == (parsed.sequence == 0) == bool(parsed.sha256 and parsed.canonical_sha256)
        and (parsed.action == "yank") == (parsed.reason is not None)
        and all(u and u.is_exact for u in map(Urn.of_scheme, parsed.depends))
        and all(_is_plain_text(value) for value in parsed.provenance.values())
        and 1970 < parsed.at.year < 9999
    )
    if not well_formed:
        raise Refused("its statement is malformed")
    if folded(urn.agency) == BUILTIN_AGENCY:
        return parsed
    if parsed.origin is None or not is_signed(statement.text, statement.signature, parsed.origin):
        raise Refused("its statement does not bear its origin's signature")
    return parsed


def _is_plain_text(value: object) -> bool:
    text = str(value)
    return len(text) <= _LONGEST_TEXT and not re.search(f"[{_CONTROL_CHARACTERS}]", text)


def of_publishing(
    connection: Connection, fresh: Collection[PreparedRelease], at: datetime
) -> dict[PreparedRelease, PublishStatement]:
    """The statements of releases that have just been stored, dependencies first."""
    needs = {release: _dependencies(connection, release) for release in fresh}
    wanted = {urn for urns in needs.values() for urn in urns}
    query = select(releases.c.urn, releases.c.content_digest).where(
        in_array(releases.c.urn, wanted)
    )
    digests: dict[str, str] = dict(connection.execute(query).all())
    made: dict[PreparedRelease, PublishStatement] = {}
    for release in _dependencies_first(needs):
        statement = {
            "action": "publish",
            "urn": str(release.draft.urn),
            "sequence": 0,
            "at": timestamp(at),
            "canonical_sha256": release.canonical_sha256,
            **release.provenance,
            "pins": _pins(connection, release),
            "depends": {urn: digests[urn] for urn in needs[release]},
            **({"includes": release.includes} if release.includes else {}),
            **release.metadata.keys,
        }
        made[release] = cast(PublishStatement, statement)
    return made


def of_yanking(
    urn: str, sequence: int, at: datetime, reason: str | None, successor: str | None
) -> YankStatement:
    return {
        "action": "unyank" if reason is None else "yank",
        "urn": urn,
        "sequence": sequence,
        "at": timestamp(at),
        "reason": reason,
        "successor": successor,
    }


def _as_stored(connection: Connection, urn: Urn) -> str:
    """The URN as its release is stored. A repeat may spell the version in another way."""
    row = find_release(connection, urn)
    assert row is not None
    return str(row.urn)


def _pins(connection: Connection, release: PreparedRelease) -> dict[str, str]:
    """The pins of a whole release. A reference means the same in each of its items."""
    draft = release.draft
    distinct = {reference: pin for item in draft.items for reference, pin in item.pins.items()}
    return {reference.key: str(pin.urn) for reference, pin in distinct.items()} | {
        reference.key: _as_stored(connection, urn) for reference, urn in draft.pins.items()
    }


def _dependencies(connection: Connection, release: PreparedRelease) -> set[str]:
    draft = release.draft
    if draft.signature.kind == "instance":
        libraries = (*draft.signature.libraries, *draft.pins.values())
        return {_as_stored(connection, urn) for urn in libraries}
    targets = {id(pin): pin for item in draft.items for pin in item.pins.values()}
    return {str(pin.urn).rpartition(":")[0] for pin in targets.values()} - {str(draft.urn)}


def _dependencies_first(needs: Mapping[PreparedRelease, set[str]]) -> list[PreparedRelease]:
    """Orders releases topologically. Two may use each other's items, so a cycle is no error."""
    by_urn = {str(release.draft.urn): release for release in needs}
    ordered: list[PreparedRelease] = []
    entered: set[PreparedRelease] = set()
    stack = [(release, False) for release in reversed(list(needs))]
    while stack:
        release, is_ready = stack.pop()
        if is_ready:
            ordered.append(release)
        elif release not in entered:
            entered.add(release)
            stack.append((release, True))
            stack += [(by_urn[urn], False) for urn in sorted(needs[release]) if urn in by_urn]
    return ordered
