"""Declares the API's routes, and describes them in OpenAPI, from their views' types."""

from collections.abc import Callable
from typing import Any, TypeVar

from apiflask import APIBlueprint
from flask import Response, request
from pydantic import BaseModel, TypeAdapter

from registry.schemas import ProblemDocument
from registry.web.problems import MEDIA_TYPE

View = TypeVar("View", bound=Callable[..., Any])

_TYPE = "x-answer-type"
_DOCUMENTS = "x-takes-documents"
_FIELDS = "x-takes-fields"
_BINARY = {"type": "string", "format": "binary"}
_FIELD_ENCODINGS = ("application/json", "application/x-www-form-urlencoded")
_types: list[Any] = [ProblemDocument]


class TypedBlueprint(APIBlueprint):
    """A blueprint whose routes are validated and described from their views' annotations.

    A parameter that is a pydantic model is filled from the query string or, if it is called `body`,
    from the JSON body. The return type is the answer, and a plain `Response` stands for content.
    """

    def route(
        self,
        rule: str,
        answer: Any = None,
        statuses: dict[int, str] | None = None,
        token: bool = False,
        documents: bool = False,
        fields: type | None = None,
        **options: Any,
    ) -> Callable[[View], View]:
        """Adds a route. `answer` replaces the return type, for a view that makes its own JSON.

        `documents` marks a body of documents, and `fields` one that may stand in for the query.
        """
        register = super().route(rule, **options)

        def decorate(view: Any) -> Any:
            types = view.__annotations__
            if self.enable_openapi:
                mark = _mark(answer or types["return"])
                responses: dict[Any, Any] = {
                    status: {"description": meaning, "content": {_TYPE: {_TYPE: mark}}}
                    for status, meaning in (statuses or {200: "Done"}).items()
                }
                marks: dict[str, Any] = {_DOCUMENTS: True} if documents else {}
                marks |= {_FIELDS: _mark(fields)} if fields else {}
                security = "token" if token else None
                view = self.doc(responses=responses, security=security, extensions=marks)(view)
            for name, model in types.items():
                if isinstance(model, type) and issubclass(model, BaseModel):
                    location = "json" if name == "body" else "query"
                    view = self.input(model, location=location, arg_name=name)(view)
            return register(view)

        return decorate


def _mark(kind: Any) -> int:
    """A number that stands for a type until `complete` makes its schema, which is slow."""
    kind = bytes if kind is Response else kind
    if kind not in _types:
        _types.append(kind)
    return _types.index(kind)


def complete(spec: Any) -> Any:
    """Replaces the marks that `TypedBlueprint` left in the description with schemas."""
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
    parts = {name: {"type": "array", "items": _BINARY} for name in ("include", "file")}
    texts = {name: {"type": "string"} for name in ("options", "metadata", "claims")}
    files = {"type": "object", "properties": parts | texts}
    return {
        "required": True,
        "description": "One document as the body, or several as the files of a multipart body.",
        "content": {
            "application/octet-stream": {"schema": _BINARY},
            "application/xml": {"schema": {"type": "string"}},
            "multipart/form-data": {"schema": files},
        },
    }
