"""What the registry knows about releases and items, beyond their content."""

import json
from collections.abc import Collection, Sequence

from sqlalchemy import ColumnElement, Connection, Text, case, cast, func, select

from registry.model.metadata import readme_text, values_of
from registry.schemas import ASSURANCE_PRECEDENCE, PRECEDENCE
from registry.settings import MIB, Setting
from registry.store.database import in_array
from registry.store.tables import (
    agencies,
    blobs,
    items,
    libraries,
    members,
    release_metadata,
    releases,
    verifications,
)

README_BYTES = Setting(
    "QISREG_MAX_QUERY_README_BYTES", 32 * MIB, "READMEs that `reg:meta` may read in one query"
)

ITEM_VERDICT = func.coalesce(verifications.c.verdict, "pending")
ITEM_ASSURANCE = func.coalesce(verifications.c.assurance, "pending")


def _of_release(name: str, precedence: Sequence[str], if_empty: str) -> ColumnElement[str]:
    """A library's column, or the worst among an instance's libraries, which is never stale."""
    member = releases.alias()
    worst = (
        select(member.c[name])
        .where(members.c.instance_id == releases.c.id, members.c.release_id == member.c.id)
        .order_by(func.strpos(" ".join(precedence), member.c[name]))
        .limit(1)
        .correlate(releases)
    )
    return case(
        (releases.c.kind != "instance", releases.c[name]),
        else_=func.coalesce(worst.scalar_subquery(), if_empty),
    )


RELEASE_VERDICT = _of_release("verdict", PRECEDENCE, "unverified")
RELEASE_ASSURANCE = _of_release("assurance", ASSURANCE_PRECEDENCE, "unclaimed")


def as_json(connection: Connection, release_ids: Collection[int], with_metrics: bool) -> str:
    """The `reg:` functions' data by URN: verdict, assurance, then origin and yanked, or metrics."""
    of_releases = (
        select(releases.c.urn, RELEASE_VERDICT, RELEASE_ASSURANCE, agencies.c.origin)
        .add_columns(releases.c.yank_reason.is_not(None))
        .select_from(releases.join(libraries).join(agencies))
        .where(in_array(releases.c.id, release_ids))
    )
    metrics = [cast(verifications.c.metrics, Text)] if with_metrics else []
    of_items = (
        select(items.c.urn, ITEM_VERDICT, ITEM_ASSURANCE, *metrics)
        .select_from(items.outerjoin(verifications))
        .where(in_array(items.c.release_id, release_ids))
    )
    rows = [*connection.execute(of_releases), *connection.execute(of_items)]
    return json.dumps({row[0]: row[1:] for row in rows})


def metadata_json(
    connection: Connection, release_ids: Collection[int], keys: Collection[str]
) -> str:
    """The data of `reg:meta` by URN: the values of these keys."""
    stated = (
        select(releases.c.urn)
        .join(release_metadata, release_metadata.c.release_id == releases.c.id)
        .where(in_array(releases.c.id, release_ids))
    )
    found = {
        urn: {key: values_of(fields, key) for key in keys}
        for urn, fields in connection.execute(stated.add_columns(release_metadata.c.fields))
    }
    if "readme" in keys:
        readmes = stated.join(blobs, blobs.c.sha256 == release_metadata.c.readme_sha256)
        size = connection.scalar(readmes.with_only_columns(func.sum(blobs.c.size))) or 0
        advice = "narrow it, or name another key in quotes"
        README_BYTES.check(size, f"the query may read {size:,} bytes of READMEs; {advice}")
        for urn, deflated in connection.execute(readmes.add_columns(blobs.c.deflated)):
            found[urn]["readme"] = [readme_text(deflated)]
    return json.dumps(found)
