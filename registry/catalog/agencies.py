"""Agencies, their tokens, and who may write under which."""

import secrets
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, cast

from sqlalchemy import Connection, Row, func, select, update
from sqlalchemy.dialects.postgresql import aggregate_order_by, insert

from registry.errors import Conflict, Forbidden, NotFound, Refused, Unauthorized
from registry.model.names import BUILTIN_AGENCY, NAME_RULE, OPERATOR_AGENCY, folded, is_name
from registry.schemas import Agency, Page, Token
from registry.store.blobs import digest
from registry.store.paging import PageRequest, page
from registry.store.tables import agencies, grants, libraries, tokens

TOKEN_PREFIX = "qisreg_"


@dataclass(frozen=True)
class Publisher:
    """Whoever is writing: the holder of a token, or the operator."""

    agencies: tuple[str, ...] = ()
    is_operator: bool = False

    @property
    def default_agency(self) -> str | None:
        if self.is_operator:
            return OPERATOR_AGENCY
        return self.agencies[0] if len(self.agencies) == 1 else None

    def refusal(self, agency: str, origin: str | None) -> str | None:
        """Why this publisher may not write under an agency, if it may not."""
        if folded(agency) == BUILTIN_AGENCY:
            return f"nobody publishes under {BUILTIN_AGENCY}, which is for the built-in libraries"
        if origin is not None:
            return f"agency {agency} is mirrored from another registry, and is read-only here"
        if self.is_operator or folded(agency) in map(folded, self.agencies):
            return None
        return f"the token is for {', '.join(self.agencies)}, and not for agency {agency}"


OPERATOR = Publisher(is_operator=True)


def timestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def known(connection: Connection, names: Collection[str]) -> dict[str, Row[Any]]:
    """The rows of those agencies that exist, by folded name."""
    query = select(agencies).where(agencies.c.key.in_({folded(name) for name in names}))
    return {row.key: row for row in connection.execute(query)}


def ensure(
    connection: Connection, names: Collection[str], origin: str | None = None
) -> dict[str, Row[Any]]:
    """The agencies' rows by folded name, created if new. Names may not differ only in case."""
    for name in names:
        if not is_name(name):
            raise Refused(f"{name[:80]!r} is no valid agency; {NAME_RULE}")
    rows = known(connection, names)
    new = {folded(name): name for name in names if folded(name) not in rows}
    if new:
        values = [{"key": key, "name": new[key], "origin": origin} for key in sorted(new)]
        connection.execute(insert(agencies).on_conflict_do_nothing(), values)
        rows = known(connection, names)
    for name in names:
        if (taken := rows[folded(name)].name) != name:
            raise Conflict(
                f"agency {name} collides with {taken}; names may not differ only in case"
            )
    return rows


def create(connection: Connection, name: str) -> Agency:
    _require_own(connection, [name])
    return describe(connection, name)


def _require_own(connection: Connection, names: Collection[str]) -> list[Row[Any]]:
    rows = known(connection, names)
    for name in names:
        row = rows.get(folded(name))
        if refusal := OPERATOR.refusal(name, row.origin if row else None):
            raise Forbidden(refusal)
    return list(ensure(connection, names).values())


_LIBRARIES = select(func.count()).where(libraries.c.agency_id == agencies.c.id).scalar_subquery()
_LISTED = select(agencies.c.name, agencies.c.origin, _LIBRARIES.label("libraries"))


def describe(connection: Connection, name: str) -> Agency:
    row = connection.execute(_LISTED.where(agencies.c.key == folded(name))).first()
    if row is None:
        raise NotFound(f"there is no agency {name[:200]}")
    return cast(Agency, row._asdict())


def listed(connection: Connection, paging: PageRequest) -> Page[Agency]:
    return page(connection, _LISTED, [agencies.c.key], paging)


TOKENS = (
    select(
        tokens,
        func.array_agg(aggregate_order_by(agencies.c.name, agencies.c.key)).label("agencies"),
        (tokens.c.expires_at <= func.now()).label("expired"),
    )
    .select_from(tokens.join(grants).join(agencies))
    .group_by(tokens.c.id)
)


def _token(row: Mapping[Any, Any]) -> Token:
    return {
        "id": row["id"],
        "label": row["label"],
        "agencies": row["agencies"],
        "created_at": timestamp(row["created_at"]),
        "expires_at": row["expires_at"] and timestamp(row["expires_at"]),
        "revoked": row["revoked_at"] is not None,
    }


def create_token(
    connection: Connection, names: Sequence[str], label: str | None, lifetime: timedelta | None
) -> Token:
    """Creates a token. Only a plain hash is stored, which is safe for so random a secret."""
    owners = _require_own(connection, names)
    secret = TOKEN_PREFIX + secrets.token_hex(24)
    expiry = None if lifetime is None else func.now() + lifetime
    new = insert(tokens).values(digest=digest(secret.encode()), label=label, expires_at=expiry)
    token_id = connection.scalar(new.returning(tokens.c.id))
    connection.execute(insert(grants), [{"token_id": token_id, "agency_id": o.id} for o in owners])
    token = _token(connection.execute(TOKENS.where(tokens.c.id == token_id)).one()._mapping)
    return {**token, "token": secret}


def list_tokens(connection: Connection, paging: PageRequest) -> Page[Token]:
    found = page(connection, TOKENS, [tokens.c.id], paging)
    return {**found, "items": [_token(row) for row in found["items"]]}


def revoke_token(connection: Connection, id_or_secret: str) -> Token:
    if id_or_secret.isascii() and id_or_secret.isdigit() and len(id_or_secret) < 18:
        which = tokens.c.id == int(id_or_secret)
    else:
        which = tokens.c.digest == digest(id_or_secret.encode(errors="replace"))
    now = func.coalesce(tokens.c.revoked_at, func.now())
    connection.execute(update(tokens).where(which).values(revoked_at=now))
    row = connection.execute(TOKENS.where(which)).first()
    if row is None:
        raise NotFound("there is no such token; give its ID from `token list`, or the token itself")
    return _token(row._mapping)


def authenticate(connection: Connection, secret: str) -> Publisher:
    which = tokens.c.digest == digest(secret.encode(errors="replace"))
    row = connection.execute(TOKENS.where(which)).first()
    if row is None:
        raise Unauthorized("the token is not known to this registry")
    if row.revoked_at is not None or row.expired:
        raise Unauthorized(f"the token has {'been revoked' if row.revoked_at else 'expired'}")
    return Publisher(tuple(row.agencies))
