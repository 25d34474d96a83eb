"""Describes routes' answers in OpenAPI from the types in `registry.schemas`."""

from collections.abc import Callable
from typing import Any, TypeVar

from apiflask import APIBlueprint
from flask import request
from pydantic import TypeAdapter

from registry.schemas import ProblemDocument
from registry.web.problems import MEDIA_TYPE

View = TypeVar("View", bound=Callable[..., Any])

_TYPE = "x-answer-type"
_DOCUMENTS = "x-takes-documents"
_FIELDS = "x-takes-fields"
_BINARY = {"type": "string", "format": "binary"}
_FIELD_ENCODINGS = ("application/json", "application/x-www-form-urlencoded")
_types: list[Any] = [ProblemDocument]


def answers(
    blueprint: APIBlueprint,
    answer: Any,
    statuses: dict[int, str] | None = None,
    token: bool = False,
    documents: bool = False,
    fields: type | None = None,
) -> Callable[[View], View]:
    """Declares what a route answers with: a type, or `bytes` for content.

    `documents` marks a body of documents, and `fields` one that may stand in for the query string.
    Schemas are made only when the description is asked for, which keeps start-up short.
    """
    _types.extend(new for new in (answer, fields) if new is not None and new not in _types)
    responses: dict[Any, Any] = {
        status: {"description": meaning, "content": {_TYPE: {_TYPE: _types.index(answer)}}}
        for status, meaning in (statuses or {200: "Done"}).items()
    }
    security = "token" if token else None
    extensions: dict[str, Any] = {_DOCUMENTS: True} if documents else {}
    extensions |= {_FIELDS: _types.index(fields)} if fields else {}
    return blueprint.doc(responses=responses, security=security, extensions=extensions)


def complete(spec: Any) -> Any:
    """Replaces the marks that `answers` left in the description with schemas."""
    adapters: list[Any] = [
        (n, "serialization", TypeAdapter(answer)) for n, answer in enumerate(_types)
    ]
    schemas, shared = TypeAdapter.json_schemas(
        adapters, ref_template="#/components/schemas/{model}"
    )
    components = spec.setdefault("components", {}).setdefault("schemas", {})
    components.update(shared["$defs"])
    for unused in ("HTTPError", "ValidationError"):
        components.pop(unused, None)
    problem = {
        "description": "A problem",
        "content": {MEDIA_TYPE: {"schema": schemas[0, "serialization"]}},
    }
    for operation in (operation for path in spec["paths"].values() for operation in path.values()):
        responses = {
            status: r
            for status, r in operation["responses"].items()
            if _TYPE in r.get("content", ())
        }
        for status, response in responses.items():
            index = response["content"][_TYPE][_TYPE]
            if _types[index] is bytes:
                response["content"] = {} if str(status) == "304" else {"*/*": {"schema": {}}}
            else:
                response["content"] = {
                    "application/json": {"schema": schemas[index, "serialization"]}
                }
        operation["responses"] = {**responses, "default": problem}
        if _FIELDS in operation:
            body = {"schema": schemas[operation.pop(_FIELDS), "serialization"]}
            operation["requestBody"] = {"content": dict.fromkeys(_FIELD_ENCODINGS, body)}
        if operation.pop(_DOCUMENTS, False):
            operation["requestBody"] = _documents_body()
    spec["servers"] = [{"url": request.script_root or "/"}]
    return spec


def _documents_body() -> dict[str, Any]:
    files = {"type": "object", "properties": {"file": {"type": "array", "items": _BINARY}}}
    return {
        "required": True,
        "description": "One document as the body, or several as the files of a multipart body.",
        "content": {
            "application/octet-stream": {"schema": _BINARY},
            "application/xml": {"schema": {"type": "string"}},
            "multipart/form-data": {"schema": files},
        },
    }
