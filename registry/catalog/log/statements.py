"""What a registry says, and signs, about each change: all that a mirror needs to repeat it."""

from collections.abc import Collection, Mapping
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError
from sqlalchemy import Connection, select

from registry.catalog.agencies import timestamp
from registry.catalog.log.changelog import SignedStatement
from registry.catalog.log.signing import is_signed
from registry.catalog.publish.ingest import PreparedRelease
from registry.catalog.read.lookup import find_release
from registry.errors import Refused
from registry.model.names import BUILTIN_AGENCY, Urn, folded
from registry.store.database import in_array
from registry.store.tables import releases

_Digest = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
_Text = Annotated[str, Field(pattern=r"^[^\x00-\x08\x0b-\x1f]*$", max_length=10_000)]


class ParsedStatement(BaseModel):
    """A statement, read back. Those of a publish have its digests; those of a yank, a reason."""

    model_config = ConfigDict(defer_build=True)

    action: Literal["publish", "yank", "unyank"]
    urn: _Text
    sequence: int = Field(ge=0, lt=1 << 31)
    at: AwareDatetime
    origin: _Digest | None
    sha256: _Digest = ""
    canonical_sha256: _Digest = ""
    format: _Text = ""
    filename: _Text = ""
    source: _Text | None = None
    pins: dict[str, str] = {}
    depends: dict[_Text, _Digest] = {}
    reason: _Text | None = None
    successor: _Text | None = None

    @property
    def release(self) -> Urn:
        return Urn.parse(self.urn)


def read(statement: SignedStatement) -> ParsedStatement:
    """Checks its form, and its signature against the origin that it names."""
    try:
        said = ParsedStatement.model_validate_json(statement.text)
    except ValidationError as error:
        first = error.errors()[0]
        raise Refused(f"its statement is malformed: {first['loc']}: {first['msg']}") from None
    urn, publishes = said.release, said.action == "publish"
    well_formed = (
        str(urn) == said.urn
        and (urn.is_exact and urn.item is None)
        and publishes == (said.sequence == 0) == bool(said.sha256 and said.canonical_sha256)
        and (said.action == "yank") == (said.reason is not None)
        and all(u and u.is_exact for u in map(Urn.of_scheme, said.depends))
        and 1970 < said.at.year < 9999
    )
    if not well_formed:
        raise Refused("its statement is malformed")
    if folded(urn.agency) == BUILTIN_AGENCY:
        return said
    if said.origin is None or not is_signed(statement.text, statement.signature, said.origin):
        raise Refused("its statement does not bear its origin's signature")
    return said


def of_publishing(
    connection: Connection, fresh: Collection[PreparedRelease], at: datetime
) -> dict[PreparedRelease, dict[str, Any]]:
    """For releases that have just been stored, each after those it depends on where it can be."""
    needs = {release: _dependencies(connection, release) for release in fresh}
    wanted = {urn for urns in needs.values() for urn in urns}
    query = select(releases.c.urn, releases.c.content_digest).where(
        in_array(releases.c.urn, wanted)
    )
    digests: dict[str, str] = dict(connection.execute(query).all())
    return {
        release: {
            "action": "publish",
            "urn": str(release.draft.urn),
            "sequence": 0,
            "at": timestamp(at),
            "sha256": release.sha256,
            "canonical_sha256": release.canonical_sha256,
            "format": release.format,
            "filename": release.filename,
            "source": release.source,
            "pins": _pins(connection, release),
            "depends": {urn: digests[urn] for urn in needs[release]},
        }
        for release in _dependencies_first(needs)
    }


def of_yanking(
    urn: str, sequence: int, at: datetime, reason: str | None, successor: str | None
) -> dict[str, Any]:
    action = "unyank" if reason is None else "yank"
    facts = {"reason": reason, "successor": successor}
    return {"action": action, "urn": urn, "sequence": sequence, "at": timestamp(at), **facts}


def _as_stored(connection: Connection, urn: Urn) -> str:
    """A document may spell a version in another way than the release that it repeats."""
    row = find_release(connection, urn)
    assert row is not None
    return str(row.urn)


def _pins(connection: Connection, release: PreparedRelease) -> dict[str, str]:
    """A reference means the same throughout a library, so one entry serves all its items."""
    draft = release.draft
    distinct = {reference: pin for item in draft.items for reference, pin in item.pins.items()}
    return {reference.key: str(pin.urn) for reference, pin in distinct.items()} | {
        reference.key: _as_stored(connection, urn) for reference, urn in draft.pins.items()
    }


def _dependencies(connection: Connection, release: PreparedRelease) -> set[str]:
    draft = release.draft
    if draft.outline.kind == "instance":
        libraries = (*draft.outline.libraries, *draft.pins.values())
        return {_as_stored(connection, urn) for urn in libraries}
    targets = {id(pin): pin for item in draft.items for pin in item.pins.values()}
    return {str(pin.urn).rpartition(":")[0] for pin in targets.values()} - {str(draft.urn)}


def _dependencies_first(needs: Mapping[PreparedRelease, set[str]]) -> list[PreparedRelease]:
    """Two libraries may use each other's items, so a cycle is no error here."""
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
