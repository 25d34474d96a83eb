"""Releases as OAI-PMH headers and records."""

from datetime import UTC, datetime
from typing import Any
from urllib.parse import quote, unquote

from flask import request, url_for
from sqlalchemy import Connection, Row, and_, select

from registry.catalog.read.lookup import RELEASES
from registry.escaping import attributes, element, text_element
from registry.formats.qisxml.namespaces import CANONICAL
from registry.store import blobs
from registry.store.tables import changes, items, releases

SCHEMA_INSTANCE = "http://www.w3.org/2001/XMLSchema-instance"
_DUBLIN_CORE = "http://www.openarchives.org/OAI/2.0/oai_dc/"
_SUBJECTS = 50
# A release with its last change, which dates and orders it.
RECORDS = RELEASES.add_columns(changes.c.serial, changes.c.logged_at).join(
    changes, and_(changes.c.release_id == releases.c.id, changes.c.sequence == releases.c.sequence)
)


def metadata_formats() -> dict[str, tuple[str, str]]:
    """The schema and the namespace of each metadata prefix."""
    return {
        "oai_dc": ("http://www.openarchives.org/OAI/2.0/oai_dc.xsd", _DUBLIN_CORE),
        "qis": (url_for("schemas.get_schema", name="qis-xml.xsd", _external=True), CANONICAL),
    }


def datestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def set_of(agency: str) -> str:
    """An agency's setSpec. That is ASCII with no %, so other characters are escaped with a ~."""
    return quote(agency).replace("%", "~")


def agency_of(set_name: str) -> str:
    return unquote(set_name.replace("~", "%")).replace("\0", "")


def header(row: Row[Any]) -> str:
    return element(
        "header",
        text_element("identifier", row.urn),
        text_element("datestamp", datestamp(row.logged_at)),
        text_element("setSpec", set_of(row.agency)),
        status=None if row.yank_reason is None else "deleted",
    )


def record(connection: Connection, row: Row[Any], prefix: str) -> str:
    if row.yank_reason is not None:
        return element("record", header(row))
    schema, namespace = metadata_formats()[prefix]
    located = {"xmlns:xsi": SCHEMA_INSTANCE, "xsi:schemaLocation": f"{namespace} {schema}"}
    if prefix == "qis":
        start, _, rest = blobs.get(connection, row.canonical_sha256).decode().partition(">")
        metadata = f"{start}{attributes(located)}>{rest}"
    else:
        spaces = {"xmlns:oai_dc": _DUBLIN_CORE, "xmlns:dc": "http://purl.org/dc/elements/1.1/"}
        terms = (text_element(f"dc:{term}", text) for term, text in _dublin_core(connection, row))
        metadata = element("oai_dc:dc", *terms, **spaces, **located)
    return element("record", header(row), element("metadata", metadata))


def _dublin_core(connection: Connection, row: Row[Any]) -> list[tuple[str, str | None]]:
    named = select(items.c.key, items.c.name).where(items.c.release_id == row.id)
    subjects = connection.execute(named.order_by(items.c.position).limit(_SUBJECTS))
    return [
        ("title", f"{row.name or row.library} {row.version}"),
        ("creator", row.agency),
        *(("subject", item.name or item.key) for item in subjects),
        ("description", row.description),
        ("publisher", row.agency),
        ("date", datestamp(row.published_at)),
        ("type", "Software"),
        ("format", "application/xml"),
        ("identifier", row.urn),
        ("identifier", request.root_url + quote(row.urn, safe=":")),
        ("source", row.source),
    ]
