"""The documents in a request's body, with their options, streamed one at a time."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, TypeVar

from flask import request
from pydantic import Field, ValidationError
from werkzeug.sansio.multipart import Data, Epilogue, File, MultipartDecoder, NeedData
from werkzeug.sansio.multipart import Field as FormField

from registry.errors import RegistryError
from registry.formats.claim_comments import ClaimText
from registry.formats.source import check_size
from registry.linking.uploads import UNNAMED, Upload, add_include
from registry.model.metadata import KEYS, MOST
from registry.settings import MIB
from registry.web.arguments import Arguments, Name, Prose, Version

_CHUNK = 1 << 16
_MAX_OPTIONS_BYTES = MIB
_MAX_FIELD_BYTES = 4 * MIB
T = TypeVar("T")


class DocumentOptions(Arguments):
    agency: Name = Field(default="", description="For identifications that name none")
    library: Name = Field(
        default="", description="For a library with no ID; default: the file's stem"
    )
    version: Version = Field(
        default="", description="For identifications that give none; default: 1.0.0"
    )
    format: str = Field(
        default="", description="Default: by the file name's extension, then by content"
    )
    filename: Prose = Field(
        default="", description="For messages, and to tell the format and library"
    )
    source: Prose = Field(
        default="", description="Where the document came from, kept with the release"
    )


class BatchOptions(DocumentOptions):
    with_: str = Field(
        default="", alias="with", description="A library to search for bare IDs; repeatable"
    )


class PartOptions(DocumentOptions):
    """The JSON of a multipart field `options`, which applies to the file that follows it."""

    linked: bool = False
    links: dict[str, Prose] = Field(default_factory=dict)
    broken_links: dict[str, Prose] = Field(default_factory=dict)


class _PlacedClaim(Arguments):
    """An entry of the multipart field `claims`. Its faults are reported at `file` and `line`."""

    text: str
    line: int = Field(default=0, ge=0)
    file: Prose = ""


class MetadataOptions(Arguments):
    """These override the multipart fields `metadata` and `claims`."""

    claim: str = Field(default="", description="For each document's main circuit; repeatable")
    title: str = ""
    description: str = ""
    author: str = Field(default="", description="A name; repeatable")
    license: str = Field(default="", description="An SPDX expression")
    keyword: str = Field(default="", description="Repeatable")
    reference: str = Field(default="", description="A DOI, arXiv number or address; repeatable")
    repository: str = ""


def with_metadata_options(upload: Upload) -> Upload:
    """Reads the request's `MetadataOptions`. They may repeat, which a model cannot say."""
    if upload.linked:
        return upload
    given = {key: v if key in MOST else v[-1] for key in KEYS if (v := _arguments(key))}
    claims = _claims(_arguments("claims")) or upload.claims
    return replace(upload, metadata=upload.metadata | given, claims=claims)


def _arguments(key: str) -> list[str]:
    """The values under a flag's name, such as `author`, and under the manifest's key."""
    names = dict.fromkeys([key.removesuffix("s"), key])
    return [value for name in names for value in request.args.getlist(name)]


def uploads(options: DocumentOptions) -> Iterator[Upload]:
    if request.mimetype != "multipart/form-data":
        name = options.filename or UNNAMED
        check_size(request.content_length or 0, name)
        body = bytearray()
        while chunk := _next_chunk():
            body += chunk
            check_size(len(body), name)
        yield _upload(bytes(body), PartOptions(), options)
        return
    own = PartOptions()
    includes: dict[str, bytes] = {}
    metadata: dict[str, Any] = {}
    claims: tuple[ClaimText, ...] = ()
    for part, data in _parts():
        try:
            if isinstance(part, File) and part.name == "include":
                add_include(includes, part.filename, data)
            elif part.name == "metadata":
                metadata = _json(part.name, data, dict)
            elif part.name == "claims":
                claims = _claims(_json(part.name, data, list))
            elif isinstance(part, File):
                named = own.model_dump() | {"filename": own.filename or part.filename}
                upload = _upload(data, PartOptions.model_validate(named), options)
                yield replace(upload, includes=includes, metadata=metadata, claims=claims)
                own, includes, metadata, claims = PartOptions(), {}, {}, ()
            elif part.name == "options":
                own = _part_options(data)
            else:
                raise RegistryError(
                    f"the multipart field {part.name!r} is no file, and not `options`"
                )
        except ValidationError as error:
            first = error.errors()[0]
            raise RegistryError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    if includes:
        raise RegistryError("a field `include` must come before the file that includes it")
    if metadata or claims:
        raise RegistryError("the fields `metadata` and `claims` must come before their file")


def _part_options(data: bytes) -> PartOptions:
    options = PartOptions.model_validate_json(data)
    # Other unknown keys are passed over, but a release could never be given these afterwards.
    if misplaced := sorted(json.loads(data).keys() & {*KEYS, "metadata", "claims"}):
        advice = "send the fields `metadata` and `claims` beside it"
        raise RegistryError(f"`{misplaced[0]}` has no place in the field `options`; {advice}")
    return options


def _claims(entries: list[Any]) -> tuple[ClaimText, ...]:
    given = [_PlacedClaim.of(e if isinstance(e, dict) else {"text": e}) for e in entries]
    return tuple(ClaimText(claim.text, claim.line, claim.file) for claim in given)


def _json(name: str, data: bytes, kind: type[T]) -> T:
    try:
        value = json.loads(data) if len(data) <= _MAX_FIELD_BYTES else None
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, kind):
        shape = "object" if kind is dict else "array"
        raise RegistryError(f"the field `{name}` must be a JSON {shape} of at most 4 MiB")
    return value


def _next_chunk() -> bytes:
    try:
        return request.stream.read(_CHUNK)
    except OSError:
        raise RegistryError("the request's body is malformed or cut short") from None


def _upload(data: bytes, own: PartOptions, shared: DocumentOptions) -> Upload:
    """An upload with a part's own options, and the request's for any that it leaves out."""
    # A linked document was not named by the publisher, so it keeps its own name and format.
    inherited = DocumentOptions.model_fields.keys() - (
        {"library", "format"} if own.linked else set()
    )
    given = chain(shared.model_dump(include=inherited).items(), own.model_dump().items())
    options = {name: value for name, value in given if value}
    return Upload(options.pop("filename", ""), data, **options)


def _parts() -> Iterator[tuple[File | FormField, bytes]]:
    boundary = request.mimetype_params.get("boundary", "").encode("latin-1", "replace")
    decoder = MultipartDecoder(boundary, max_form_memory_size=_MAX_OPTIONS_BYTES)
    part: File | FormField | None = None
    body = bytearray()
    while True:
        try:
            event = decoder.next_event()
        except ValueError:
            raise RegistryError("the multipart body is malformed or cut short") from None
        if isinstance(event, NeedData):
            decoder.receive_data(_next_chunk() or None)
        elif isinstance(event, File | FormField):
            part, body = event, bytearray()
        elif isinstance(event, Data) and part is not None:
            body += event.data
            check_size(len(body), part.filename if isinstance(part, File) else part.name)
            if not event.more_data:
                yield part, bytes(body)
        elif isinstance(event, Epilogue):
            return
