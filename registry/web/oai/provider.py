"""The OAI-PMH route, and a function for each of its six verbs."""

import os
from collections.abc import Callable
from typing import Any

from flask import Blueprint, Response, request
from sqlalchemy import Connection, Row, func, select

from registry.catalog import agencies
from registry.errors import RegistryError
from registry.escaping import element, text_element
from registry.model.names import folded
from registry.settings import MIB, Setting
from registry.store import tables
from registry.store.database import AdvisoryLock, take_lock
from registry.store.paging import PageRequest
from registry.store.tables import changes, releases
from registry.web.oai import records
from registry.web.oai.requests import TOKEN, ListRequest, OaiError, checked_arguments
from registry.web.services import services
from registry.web.throttling import costly

blueprint = Blueprint("oai", __name__)

PAGE = Setting("QISREG_OAI_PAGE", 100, "Records or sets in one OAI-PMH answer")
_PAGE_BYTES = 8 * MIB
_NAMESPACE = "http://www.openarchives.org/OAI/2.0/"
_OaiArguments = dict[str, str]


@blueprint.route("/oai", methods=["GET", "POST"])
@costly
def provide() -> Response:
    database = services().database
    with database.writing() as connection:
        # Under the log's lock, all that is dated earlier has been committed. So a harvester that
        # next asks for what has changed from this moment on misses nothing.
        take_lock(connection, AdvisoryLock.CHANGE_LOG)
        now = connection.execute(select(func.clock_timestamp())).scalar_one()
    arguments: _OaiArguments = {}
    try:
        arguments = checked_arguments(request.form if request.method == "POST" else request.args)
        with database.snapshot() as connection:
            body = element(arguments["verb"], *_VERBS[arguments["verb"]](connection, arguments))
    except OaiError as error:
        body = text_element("error", error, code=error.code)
        arguments = {} if error.code == "badArgument" else arguments
    root = element(
        "OAI-PMH",
        text_element("responseDate", records.datestamp(now)),
        text_element("request", request.base_url, **arguments),
        body,
        **{
            "xmlns": _NAMESPACE,
            "xmlns:xsi": records.SCHEMA_INSTANCE,
            "xsi:schemaLocation": f"{_NAMESPACE} {_NAMESPACE}OAI-PMH.xsd",
        },
    )
    response = Response(f'<?xml version="1.0" encoding="UTF-8"?>\n{root}', mimetype="text/xml")
    response.headers["Content-Security-Policy"] = "sandbox; default-src 'none'"
    return response


def _identify(connection: Connection, _: _OaiArguments) -> list[str]:
    earliest = connection.execute(select(func.min(changes.c.logged_at))).scalar_one()
    facts = {
        "repositoryName": records.repository_name(),
        "baseURL": request.base_url,
        "protocolVersion": "2.0",
        "adminEmail": os.environ.get("QISREG_ADMIN_EMAIL") or "operator@qisreg.invalid",
        "earliestDatestamp": records.datestamp(earliest),
        "deletedRecord": "persistent",
        "granularity": "YYYY-MM-DDThh:mm:ssZ",
    }
    return [text_element(name, value) for name, value in facts.items()]


def _find_record(connection: Connection, identifier: str) -> Row[Any]:
    row = connection.execute(records.RECORDS.where(releases.c.urn == identifier)).first()
    if row is None:
        raise OaiError("idDoesNotExist", "an identifier is the exact URN of a release")
    return row


def _checked_prefix(prefix: str) -> str:
    if prefix not in (formats := records.metadata_formats()):
        raise OaiError("cannotDisseminateFormat", f"the formats are {', '.join(formats)}")
    return prefix


def _list_metadata_formats(connection: Connection, arguments: _OaiArguments) -> list[str]:
    if "identifier" in arguments:
        _find_record(connection, arguments["identifier"])
    return [
        element(
            "metadataFormat",
            text_element("metadataPrefix", prefix),
            text_element("schema", schema),
            text_element("metadataNamespace", namespace),
        )
        for prefix, (schema, namespace) in records.metadata_formats().items()
    ]


def _list_sets(connection: Connection, arguments: _OaiArguments) -> list[str]:
    try:
        page = agencies.listed(connection, PageRequest(PAGE.value or 1, arguments.get(TOKEN)))
    except RegistryError:
        page = {"items": [], "next": None}
    if not page["items"]:
        raise OaiError("badResumptionToken", "this token was not given out here")
    sets = [
        element("set", text_element("setSpec", records.set_of(name)), text_element("setName", name))
        for name in (agency["name"] for agency in page["items"])
    ]
    if page["next"] or TOKEN in arguments:
        sets.append(text_element(TOKEN, page["next"] or ""))
    return sets


def _get_record(connection: Connection, arguments: _OaiArguments) -> list[str]:
    row = _find_record(connection, arguments["identifier"])
    return [records.record(connection, row, _checked_prefix(arguments["metadataPrefix"]))]


def _list_records(connection: Connection, arguments: _OaiArguments) -> list[str]:
    """Records or headers by last change, so one that changes during a harvest comes again."""
    listing = ListRequest.of(arguments)
    prefix, (start, end), size = _checked_prefix(listing.prefix), listing.span(), PAGE.value or 1
    query = records.RECORDS.where(changes.c.serial > listing.serial)
    if start:
        query = query.where(changes.c.logged_at >= start)
    if end:
        query = query.where(changes.c.logged_at < end)
    if listing.set:
        query = query.where(tables.agencies.c.key == folded(records.agency_of(listing.set)))
    rows = connection.execute(query.order_by(changes.c.serial).limit(size + 1)).all()
    if not rows:
        raise OaiError("noRecordsMatch", "no release matches")
    in_full = arguments["verb"] == "ListRecords"
    entries: list[str] = []
    length = 0
    for row in rows[:size]:
        entries.append(records.record(connection, row, prefix) if in_full else records.header(row))
        if (length := length + len(entries[-1])) > _PAGE_BYTES:
            break
    sent = len(entries)
    token = listing.token(rows[sent - 1].serial, listing.sent + sent) if sent < len(rows) else ""
    if token or listing.sent:
        entries.append(text_element(TOKEN, token, cursor=listing.sent))
    return entries


_VERBS: dict[str, Callable[[Connection, _OaiArguments], list[str]]] = {
    "Identify": _identify,
    "ListMetadataFormats": _list_metadata_formats,
    "ListSets": _list_sets,
    "GetRecord": _get_record,
    "ListIdentifiers": _list_records,
    "ListRecords": _list_records,
}
