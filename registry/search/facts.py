"""What the registry knows about releases and items, beyond their content."""

import json
from collections.abc import Collection

from sqlalchemy import Connection, Text, case, cast, func, select

from registry.schemas import PRECEDENCE
from registry.store.database import in_array
from registry.store.tables import agencies, items, libraries, members, releases, verifications

ITEM_VERDICT = func.coalesce(verifications.c.verdict, "pending")
_member = releases.alias()
_WORST_MEMBER_VERDICT = (
    select(_member.c.verdict)
    .where(members.c.instance_id == releases.c.id, members.c.release_id == _member.c.id)
    .order_by(func.strpos(" ".join(PRECEDENCE), _member.c.verdict))
    .limit(1)
    .correlate(releases)
)
# An instance has the worst verdict of its libraries. It is not stored, so it is never stale.
RELEASE_VERDICT = case(
    (releases.c.kind != "instance", releases.c.verdict),
    else_=func.coalesce(_WORST_MEMBER_VERDICT.scalar_subquery(), "unverified"),
)


def as_json(connection: Connection, release_ids: Collection[int], with_metrics: bool) -> str:
    """The data of the `reg:` functions, by URN: a verdict, then origin and yanked, or metrics."""
    of_releases = (
        select(releases.c.urn, RELEASE_VERDICT, agencies.c.origin)
        .add_columns(releases.c.yank_reason.is_not(None))
        .select_from(releases.join(libraries).join(agencies))
        .where(in_array(releases.c.id, release_ids))
    )
    metrics = [cast(verifications.c.metrics, Text)] if with_metrics else []
    of_items = (
        select(items.c.urn, ITEM_VERDICT, *metrics)
        .select_from(items.outerjoin(verifications))
        .where(in_array(items.c.release_id, release_ids))
    )
    rows = [*connection.execute(of_releases), *connection.execute(of_items)]
    return json.dumps({row[0]: row[1:] for row in rows})
