"""Finds items that have changed since an earlier release, but have kept their version."""

from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

from sqlalchemy import Connection, select
from sqlalchemy.dialects.postgresql import distinct_on

from registry.model.names import version_key
from registry.store.database import in_array
from registry.store.tables import items, pins, releases

_old, _new, _old_release = items.alias(), items.alias(), releases.alias()
# Each new item with one earlier item of its ID for each version. Those of one version all agree.
_REPEATS = (
    select(_new.c.release_id, _new.c.position, _new.c.kind, _new.c.key, _new.c.version, _new.c.id)
    .add_columns(_old.c.id.label("old_id"), _old.c.version.label("old_version"), _old.c.urn)
    .select_from(_new.join(releases))
    .join(_old_release, _old_release.c.library_id == releases.c.library_id)
    .join(_old, (_old.c.release_id == _old_release.c.id) & (_old.c.key == _new.c.key))
    .where(_old.c.release_id < _new.c.release_id, _old.c.agency_key == _new.c.agency_key)
    # Two items that both inherit their releases' versions cannot have the same one.
    .where((_old.c.version != _old_release.c.version) | (_new.c.version != releases.c.version))
    .ext(distinct_on(_new.c.id, _old.c.version))
    .order_by(_new.c.id, _old.c.version, _old.c.id)
)


def changed_items(
    connection: Connection, release_ids: Collection[int]
) -> Iterator[tuple[int, int, str]]:
    """For each such item in the releases just stored: its release, its position and a message."""

    @cache
    def content(item_id: int) -> tuple[Any, list[int]]:
        own = select(items.c.content_digest, items.c.urn).where(items.c.id == item_id)
        used = select(pins.c.target_id).where(pins.c.item_id == item_id).order_by(pins.c.position)
        return connection.execute(own).one(), list(connection.scalars(used))

    @cache
    def difference(old_id: int, new_id: int) -> int | None:
        """The new item itself, or one that it uses, that is not what it was."""
        if old_id == new_id:
            return None
        (old, old_targets), (new, new_targets) = content(old_id), content(new_id)
        if old.content_digest != new.content_digest:
            return new_id
        return next(filter(None, map(difference, old_targets, new_targets)), None)

    for row in connection.execute(_REPEATS.where(in_array(_new.c.release_id, release_ids))).all():
        is_repeat = version_key(row.version) == version_key(row.old_version)
        if is_repeat and (changed := difference(row.old_id, row.id)):
            how = (
                "other content" if changed == row.id else f"{content(changed)[0].urn} in it differs"
            )
            same = f"{row.kind} {row.key} has version {row.version}, as in {row.urn}"
            yield row.release_id, row.position, f"{same}, but {how}; give it a new version"
