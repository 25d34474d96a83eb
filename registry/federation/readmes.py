"""The READMEs of releases that were mirrored by, or by way of, a qisreg that kept none."""

import contextlib

from sqlalchemy import exists, func, select, update

from registry.catalog.read.lookup import CATALOGUED
from registry.errors import RegistryError
from registry.federation.mirrors import BLOBS_AT_ONCE
from registry.federation.replication import Fetch
from registry.store import blobs
from registry.store.database import Database
from registry.store.tables import agencies, release_metadata, releases
from registry.store.tables import blobs as stored

_stated = release_metadata.c
_MISSING = (
    select(_stated.readme_sha256)
    .select_from(CATALOGUED.join(release_metadata))
    .where(agencies.c.origin.is_not(None), _stated.readme_sha256.is_not(None))
    .where(~exists().where(stored.c.sha256 == _stated.readme_sha256))
    .group_by(_stated.readme_sha256)
    # So that those which this upstream lacks too hold up no others.
    .order_by(func.random())
    .limit(10 * BLOBS_AT_ONCE)
)


def fetch_missing_readmes(database: Database, fetch: Fetch) -> None:
    """Stores those that the upstream has. Each is checked against the digest that was signed."""
    with database.writing() as connection:
        wanted = connection.scalars(_MISSING).all()
    for sha256, content in fetch(wanted):
        if isinstance(content, RegistryError):
            continue
        with contextlib.suppress(RegistryError), database.writing() as connection:
            blobs.put(connection, [blobs.Blob.checked(sha256, content)])
            # A cached description lasts until its release's row is written.
            described = select(_stated.release_id).where(_stated.readme_sha256 == sha256)
            touch = update(releases).where(releases.c.id.in_(described))
            connection.execute(touch.values(sequence=releases.c.sequence))
