"""The files that a release's document included, which its signed statement lists."""

import json
import zlib
from typing import Annotated

from pydantic import AfterValidator, Field, TypeAdapter, ValidationError
from sqlalchemy import ColumnElement, Connection, Select, literal_column, select

from registry.errors import NotFound
from registry.linking.uploads import is_include_path
from registry.store import blobs
from registry.store.tables import changes


def _path(text: str) -> str:
    if not is_include_path(text):
        raise ValueError("it is no relative path")
    return text


# Digests by path.
Includes = dict[
    Annotated[str, AfterValidator(_path)], Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
]


def statement_query(release_id: ColumnElement[int] | int) -> Select[str]:
    """The statement of a release's publication, unless it plainly lists no includes."""
    return select(changes.c.statement).where(
        changes.c.release_id == release_id,
        changes.c.sequence == literal_column("0"),
        changes.c.statement.regexp_match(literal_column("'\"includes\"'")),
    )


def listed_in(statement: str | None) -> dict[str, str]:
    if statement is None:
        return {}
    try:
        return TypeAdapter(Includes).validate_python(json.loads(statement).get("includes", {}))
    except ValidationError:
        return {}  # An older mirror logs a statement without checking keys that it does not know.


def of_release(connection: Connection, release_id: int) -> dict[str, str]:
    return listed_in(connection.scalar(statement_query(release_id)))


def content(connection: Connection, release_id: int, path: str) -> bytes:
    sha256 = of_release(connection, release_id).get(path)
    if sha256 is None:
        raise NotFound(f"the release includes no {path[:200]!r}")
    stored = blobs.get_deflated(connection, [sha256])
    if not stored:
        raise NotFound(
            f"{path} is not held here, since the release came by way of an older qisreg; "
            "get it from the registry where it was published"
        )
    return zlib.decompress(stored[sha256])
