"""Conditional requests and cache lifetimes."""

from flask import Response, request

_FOR_EVER = "public, max-age=31536000, immutable"
_REVALIDATE = "public, no-cache"


def not_modified(tag: str, immutable: bool) -> Response | None:
    """The answer for a client that has this content already, so that none need be made."""
    if request.if_none_match.contains_weak(tag):
        return tagged(Response(status=304), tag, immutable)
    return None


def tagged(response: Response, tag: str, immutable: bool) -> Response:
    response.set_etag(tag)
    response.headers["Cache-Control"] = _FOR_EVER if immutable else _REVALIDATE
    return response
