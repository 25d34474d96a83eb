"""Describes routes' answers in OpenAPI from the types in `registry.answers`."""

from collections.abc import Callable
from typing import Any, TypeVar

from apiflask import APIBlueprint
from flask import request
from pydantic import TypeAdapter

from registry.answers import ProblemDocument
from registry.web.problems import MEDIA_TYPE

View = TypeVar("View", bound=Callable[..., Any])

_TYPE = "x-answer-type"
_DOCUMENTS = "x-takes-documents"
_BINARY = {"type": "string", "format": "binary"}
_types: list[Any] = [ProblemDocument]


def answers(
    blueprint: APIBlueprint,
    answer: Any,
    statuses: dict[int, str] | None = None,
    token: bool = False,
    documents: bool = False,
) -> Callable[[View], View]:
    """`answer` is a type, or `bytes` for content. `documents` marks a body of documents.

    Schemas are made only when the description is asked for, which keeps start-up short.
    """
    if answer not in _types:
        _types.append(answer)
    responses: dict[Any, Any] = {
        status: {"description": meaning, "content": {_TYPE: {_TYPE: _types.index(answer)}}}
        for status, meaning in (statuses or {200: "Done"}).items()
    }
    security = "token" if token else None
    extensions = {_DOCUMENTS: True} if documents else None
    return blueprint.doc(responses=responses, security=security, extensions=extensions)


def complete(spec: Any) -> Any:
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
                response["content"] = {} if str(status) == "304" else {"*/*": {"schema": _BINARY}}
            else:
                response["content"] = {
                    "application/json": {"schema": schemas[index, "serialization"]}
                }
        operation["responses"] = {**responses, "default": problem}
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
