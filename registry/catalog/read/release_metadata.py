"""The metadata of stored releases. A README is content, which is read only when it is wanted."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, cast

from sqlalchemy import Connection, select

from registry.errors import NotFound
from registry.model.metadata import KEYS, differing_keys, harmless, readme_text
from registry.schemas import Metadata
from registry.store import blobs
from registry.store.database import in_array
from registry.store.tables import release_metadata

# A description has no more of a README than this, so that a long one slows no lookup.
README_IN_DESCRIPTION = 20_000


@dataclass(frozen=True, slots=True)
class SignedMetadata:
    """What a statement says beside the content: `fields` are the metadata without its README.

    `claims_sha256` stands for the claims that a manifest or an option added to the document.
    """

    fields: Metadata = field(default_factory=lambda: Metadata())
    readme_sha256: str | None = None
    claims_sha256: str | None = None

    @classmethod
    def of(cls, statement: Mapping[str, Any]) -> "SignedMetadata":
        """Takes what is well formed, since older mirrors have logged these keys unchecked."""
        stated = [statement.get(key) for key in ("readme_sha256", "claims_sha256")]
        digests = [
            value if isinstance(value, str) and re.fullmatch("[0-9a-f]{64}", value) else None
            for value in stated
        ]
        return cls(harmless(statement.get("metadata")), *digests)

    def differences(self, other: "SignedMetadata") -> list[str]:
        """The manifest's keys in which the two differ."""
        keys = differing_keys(self.fields, other.fields)
        keys += ["readme"] if self.readme_sha256 != other.readme_sha256 else []
        return keys + (["claims"] if self.claims_sha256 != other.claims_sha256 else [])

    @property
    def keys(self) -> dict[str, Any]:
        """As a statement has them."""
        values = self.fields, self.readme_sha256, self.claims_sha256
        names = "metadata", "readme_sha256", "claims_sha256"
        return {name: value for name, value in zip(names, values, strict=True) if value}


def in_order(fields: Mapping[str, Any] | None) -> Metadata:
    """A row's fields in the manifest's order, which JSONB does not keep."""
    return cast(Metadata, {key: fields[key] for key in KEYS if fields and key in fields})


def of_release(connection: Connection, release_id: int) -> SignedMetadata:
    return of_releases(connection, [release_id])[release_id]


def of_releases(connection: Connection, ids: Collection[int]) -> dict[int, SignedMetadata]:
    query = select(release_metadata).where(in_array(release_metadata.c.release_id, ids))
    return dict.fromkeys(ids, SignedMetadata()) | {
        row.release_id: SignedMetadata(in_order(row.fields), row.readme_sha256, row.claims_sha256)
        for row in (connection.execute(query) if ids else ())
    }


def readme(connection: Connection, release_id: int) -> str:
    sha256 = of_release(connection, release_id).readme_sha256
    if sha256 is None:
        raise NotFound("the release has no README")
    stored = blobs.get_deflated(connection, [sha256])
    if not stored:
        raise NotFound(
            "the README is not held here, since the release came by way of an older qisreg; "
            "get it from the registry where it was published"
        )
    return readme_text(stored[sha256])
