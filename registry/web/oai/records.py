"""Releases as OAI-PMH headers and records."""

import os
from datetime import UTC, datetime
from typing import Any
from urllib.parse import quote, unquote

from flask import request, url_for
from sqlalchemy import Connection, Row, and_, select

from registry.catalog.read.lookup import RELEASES
from registry.citations import datacite
from registry.citations.works import Work
from registry.escaping import attributes, element, text_element
from registry.formats.qisxml.namespaces import CANONICAL
from registry.model import licenses
from registry.store import blobs
from registry.store.tables import changes, items, release_metadata, releases

SCHEMA_INSTANCE = "http://www.w3.org/2001/XMLSchema-instance"
_DUBLIN_CORE = "http://www.openarchives.org/OAI/2.0/oai_dc/"
_OAI_DATACITE = "http://schema.datacite.org/oai/oai-1.1/"
_SUBJECTS = 50
# A release with its last change, which dates and orders it.
RECORDS = (
    RELEASES.add_columns(changes.c.serial, changes.c.logged_at, release_metadata.c.fields)
    .outerjoin(release_metadata, release_metadata.c.release_id == releases.c.id)
    .join(
        changes,
        and_(changes.c.release_id == releases.c.id, changes.c.sequence == releases.c.sequence),
    )
)


def metadata_formats() -> dict[str, tuple[str, str]]:
    """The schema and the namespace of each metadata prefix."""
    return {
        "oai_dc": ("http://www.openarchives.org/OAI/2.0/oai_dc.xsd", _DUBLIN_CORE),
        "datacite": (datacite.SCHEMA, datacite.NAMESPACE),
        "oai_datacite": (f"{_OAI_DATACITE}oai.xsd", _OAI_DATACITE),
        "qis": (url_for("schemas.get_schema", name="qis-xml.xsd", _external=True), CANONICAL),
    }


def repository_name() -> str:
    return os.environ.get("QISREG_NAME") or "qisreg"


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
    return element("record", header(row), element("metadata", _metadata(connection, row, prefix)))


def _metadata(connection: Connection, row: Row[Any], prefix: str) -> str:
    schema, namespace = metadata_formats()[prefix]
    located = {"xmlns:xsi": SCHEMA_INSTANCE, "xsi:schemaLocation": f"{namespace} {schema}"}
    if prefix == "qis":
        start, _, rest = blobs.get(connection, row.canonical_sha256).decode().partition(">")
        return f"{start}{attributes(located)}>{rest}"
    facts = {"published_at": datestamp(row.published_at), "metadata": row.fields or {}}
    work = Work.of({**row._mapping, **facts}, request.root_url)
    if prefix == "datacite":
        return datacite.resource(work)
    if prefix == "oai_datacite":
        return element(
            "oai_datacite",
            text_element("schemaVersion", datacite.VERSION),
            text_element("datacentreSymbol", repository_name()),
            element("payload", datacite.resource(work)),
            xmlns=namespace,
            **located,
        )
    spaces = {"xmlns:oai_dc": _DUBLIN_CORE, "xmlns:dc": "http://purl.org/dc/elements/1.1/"}
    terms = (text_element(f"dc:{term}", text) for term, text in _dublin_core(connection, row, work))
    return element("oai_dc:dc", *terms, **spaces, **located)


def _dublin_core(connection: Connection, row: Row[Any], work: Work) -> list[tuple[str, str | None]]:
    named = select(items.c.key, items.c.name).where(items.c.release_id == row.id)
    contents = connection.execute(named.order_by(items.c.position).limit(_SUBJECTS))
    subjects = work.keywords or [item.name or item.key for item in contents]
    is_titled = "title" in (row.fields or ())
    licences = map(licenses.url_of, licenses.listed_in(work.license or ""))
    return [
        ("title", work.title if is_titled else f"{work.title} {row.version}"),
        *(("creator", creator.name) for creator in work.creators),
        *(("subject", subject) for subject in subjects),
        ("description", work.description),
        ("publisher", row.agency),
        ("date", datestamp(row.published_at)),
        ("type", "Software"),
        ("format", "application/xml"),
        ("identifier", row.urn),
        ("identifier", work.url),
        ("source", row.source),
        *(("relation", reference.url) for reference in work.references),
        ("relation", work.repository),
        *(("rights", rights) for rights in (work.license, *licences)),
    ]
