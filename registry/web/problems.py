"""Turns every failure into one shape: an RFC 9457 problem document."""

import json
import logging
import re
from collections.abc import Iterator
from typing import Any

from apiflask import HTTPError
from flask import Flask, Response, request
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from registry.errors import Busy, RegistryError, Unauthorized, Unavailable
from registry.web.services import services

MEDIA_TYPE = "application/problem+json"
_log = logging.getLogger(__name__)


def install(app: Flask) -> None:
    for kind in (HTTPError, HTTPException, Exception):
        app.register_error_handler(kind, respond)
    app.before_request(_refuse_unstorable_text)


def _refuse_unstorable_text() -> None:
    if "\x00" in request.path or b"%00" in request.query_string:
        raise RegistryError("the address has a NUL character in it")


def as_registry_error(error: Exception) -> RegistryError:
    if isinstance(error, Unavailable) and not services().is_operator:
        # Only its first clause is shown, since the rest names hosts and folders.
        _log.warning("%s", error)
        return Unavailable(re.split("[:;]", error.detail)[0] + "; try again later")
    if isinstance(error, RegistryError):
        return error
    if isinstance(error, HTTPError) and error.detail:
        return RegistryError("; ".join(_invalid_fields(error.detail)))
    if isinstance(error, HTTPException):
        translated = RegistryError(error.description or error.name)
        translated.status, translated.code = error.code or 500, error.name.lower().replace(" ", "-")
        return translated
    _log.error("%s %s failed", request.method, request.path, exc_info=error)
    translated = RegistryError("the registry met a fault of its own; its log has the details")
    translated.status, translated.code = 500, "internal-error"
    return translated


def respond(raised: Exception) -> Response:
    error = as_registry_error(raised)
    response = Response(json.dumps(error.document()), error.status, mimetype=MEDIA_TYPE)
    return with_advice(response, raised)


def with_advice(response: Response, error: Exception) -> Response:
    """Adds the headers that tell a client what to do about an error."""
    if isinstance(error, Unauthorized):
        response.headers["WWW-Authenticate"] = 'Bearer realm="qisreg"'
    elif isinstance(error, Busy | Unavailable):
        response.headers["Retry-After"] = str(error.retry_after)
    elif isinstance(error, MethodNotAllowed) and error.valid_methods:
        response.headers["Allow"] = ", ".join(error.valid_methods)
    return response


def _invalid_fields(detail: Any, field: str = "") -> Iterator[str]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _invalid_fields(inner, str(name))
    else:
        messages = detail if isinstance(detail, list) else [detail]
        yield from (f"{field}: {str(m).removeprefix('Value error, ')}" for m in messages)
