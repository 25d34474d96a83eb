"""Describes one object, or gives its published bytes: the busiest reads, each in one statement."""

import json
import zlib
from dataclasses import dataclass
from datetime import datetime
from typing import Any, cast

from sqlalchemy import Connection, Select, Text, bindparam, func, literal_column, or_, select

from registry.catalog.read import includes
from registry.catalog.read.listings import LISTED, list_items, release_summary
from registry.catalog.read.lookup import CATALOGUED, Target, find, library_urns
from registry.catalog.read.release_metadata import README_IN_DESCRIPTION, in_order
from registry.catalog.verdicts import ITEM_ASSURANCE, ITEM_VERDICT
from registry.linking.drafts import release_key
from registry.model.metadata import readme_text
from registry.model.names import Urn, folded, version_key
from registry.schemas import Description, Provenance
from registry.store.database import Database
from registry.store.paging import MAX_LIMIT, PageRequest
from registry.store.prepared import PreparedStatement
from registry.store.tables import (
    agencies,
    blobs,
    items,
    libraries,
    release_metadata,
    releases,
    verifications,
)

_ITEM = bindparam("item", None, Text)
# PostgreSQL's mark of a row's last update. Whatever changes a description updates its release.
_ROW_VERSION = literal_column("releases.xmin::text", Text)
_CURRENT = PreparedStatement(
    select(_ROW_VERSION).where(releases.c.id == bindparam("release", None))
)
# A character takes up to four bytes, and compression adds little to what it cannot shorten.
_README_START = (
    select(literal_column(f"encode(substr(deflated, 1, {5 * README_IN_DESCRIPTION}), 'hex')", Text))
    .select_from(blobs)
    .where(blobs.c.sha256 == release_metadata.c.readme_sha256)
    .scalar_subquery()
)
_ITEM_FACTS = ("urn", "kind", "name", "description", "size", "operations")


class ByRef:
    """One query about a release or item, prepared for each way that a REF can name a release."""

    def __init__(self, query: Select[Any], as_json: bool = False) -> None:
        def prepared(*conditions: Any) -> PreparedStatement:
            chosen = query.where(or_(_ITEM.is_(None), items.c.id.is_not(None)), *conditions)
            return PreparedStatement(
                select(func.to_json(chosen.subquery().table_valued())) if as_json else chosen
            )

        library = (
            agencies.c.key == bindparam("agency", None),
            libraries.c.key == bindparam("library", None),
        )
        self.by_id = prepared(releases.c.id == bindparam("release", None))
        self._exact = prepared(*library, releases.c.version_key == bindparam("version", None))
        self._latest = prepared(*library, releases.c.latest)

    def first(self, database: Database, ref: Urn) -> list[bytes]:
        names = {"agency": folded(ref.agency), "library": folded(ref.library), "item": ref.item}
        row = None
        if ref.is_exact:
            row = database.first(self._exact, **names, version=version_key(ref.version))
        elif ref.version == "latest":
            row = database.first(self._latest, **names)
        while row is None:
            # `find` resolves a version prefix or an item inside an instance, or raises NotFound.
            with database.reading() as connection:
                release_id = find(connection, ref).release.id
            row = database.first(self.by_id, release=release_id, item=ref.item)
        return row


def with_item(query: Select[Any]) -> Select[Any]:
    return query.outerjoin(items, (items.c.release_id == releases.c.id) & (items.c.key == _ITEM))


def _item_summaries() -> Any:
    """The first page of the release's items, unless one item is asked for."""
    listed, checked = items.alias(), verifications.alias()
    summaries = (
        select(listed.c.urn, listed.c.kind, listed.c.name)
        .add_columns(releases.c.yank_reason.is_not(None).label("yanked"))
        .add_columns(func.coalesce(checked.c.verdict, "pending").label("verdict"))
        .add_columns(func.coalesce(checked.c.assurance, "pending").label("assurance"))
        .add_columns(listed.c.key.label("id"), listed.c.size)
        .outerjoin(checked, checked.c.item_id == listed.c.id)
        .where(listed.c.release_id == releases.c.id, items.c.id.is_(None))
        .order_by(listed.c.position)
        .limit(literal_column(str(MAX_LIMIT)))
        .correlate(releases, items)
        .subquery()
    )
    return select(func.json_agg(summaries.table_valued())).scalar_subquery()


_DESCRIPTION = ByRef(
    with_item(LISTED)
    .outerjoin(verifications, verifications.c.item_id == items.c.id)
    .add_columns(*(items.c[name].label(f"item_{name}") for name in ("key", *_ITEM_FACTS)))
    .add_columns(ITEM_VERDICT.label("item_verdict"), ITEM_ASSURANCE.label("item_assurance"))
    .outerjoin(release_metadata, release_metadata.c.release_id == releases.c.id)
    .add_columns(verifications.c.metrics, release_metadata.c.fields.label("metadata"))
    .add_columns(_README_START.label("readme"))
    .add_columns(includes.statement_query(releases.c.id).scalar_subquery().label("statement"))
    .add_columns(_item_summaries().label("items"), _ROW_VERSION.label("row_version")),
    as_json=True,
)
_ORIGINAL = ByRef(
    with_item(
        select(libraries.c.name, releases.c.version, releases.c.sha256, releases.c.format)
        .add_columns(blobs.c.deflated)
        .select_from(CATALOGUED.join(blobs, blobs.c.sha256 == releases.c.sha256))
    )
)


@dataclass(frozen=True, slots=True)
class RowVersion:
    """The version of a release's row, by which a cached description is cheaply validated."""

    _release_id: int
    _row_version: bytes

    def is_current(self, database: Database) -> bool:
        return database.first(_CURRENT, release=self._release_id) == [self._row_version]


def describe_ref(database: Database, ref: Urn) -> tuple[Description, RowVersion | None]:
    """A description, and its row's version unless it also depends on other rows."""
    row = json.loads(_DESCRIPTION.first(database, ref)[0])
    if row["kind"] == "instance":
        with database.reading() as connection:
            return describe(connection, find(connection, Urn.parse(row["urn"]))), None
    is_direct = release_key(Urn.parse(row["urn"]))[:2] == (folded(ref.agency), folded(ref.library))
    is_cacheable = is_direct and (ref.is_exact or (ref.version == "latest" and row["latest"]))
    row_version = RowVersion(row["id"], row["row_version"].encode()) if is_cacheable else None
    return _description(row), row_version


def describe(connection: Connection, target: Target) -> Description:
    chosen = {"release": target.release.id, "item": target.item and target.item.key}
    row = connection.execute(_DESCRIPTION.by_id.statement, chosen).scalar_one()
    description = _description(row)
    if target.release.kind == "instance":
        description["libraries"] = library_urns(connection, target.release)
        description["items"] = list_items(connection, target, PageRequest(MAX_LIMIT))["items"]
    return description


def _description(row: dict[str, Any]) -> Description:
    reason, row["published_at"] = row["yank_reason"], datetime.fromisoformat(row["published_at"])
    facts: dict[str, Any] = {
        **release_summary(row),
        **{name: row[name] for name in ("description", *Provenance.__annotations__)},
        "release": row["urn"],
        "yank": None if reason is None else {"reason": reason, "successor": row["successor"]},
        "metadata": in_order(row["metadata"]),
    }
    if row["readme"]:
        text = readme_text(bytes.fromhex(row["readme"]), README_IN_DESCRIPTION + 1)
        facts["metadata"]["readme"] = text[:README_IN_DESCRIPTION]
        if len(text) > README_IN_DESCRIPTION:
            facts["readme_is_cut"] = True
    if included := includes.listed_in(row["statement"]):
        facts["includes"] = included
    if row["item_key"] is None:
        facts |= {"holds": row["kind"], "libraries": [row["urn"]], "items": row["items"] or []}
    else:
        facts |= {name: row[f"item_{name}"] for name in (*_ITEM_FACTS, "verdict", "assurance")}
        facts |= {"id": row["item_key"], "metrics": row["metrics"]}
    return cast(Description, facts)


@dataclass(frozen=True, slots=True)
class OriginalDocument:
    """The document that an object was published in."""

    library: str
    version: str
    sha256: str
    format: str
    deflated: bytes

    @property
    def data(self) -> bytes:
        return zlib.decompress(self.deflated)


def original(database: Database, ref: Urn) -> OriginalDocument:
    library, version, sha256, format_name, deflated = _ORIGINAL.first(database, ref)
    return OriginalDocument(
        library.decode(), version.decode(), sha256.decode(), format_name.decode(), deflated
    )
