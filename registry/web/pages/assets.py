"""The style sheet, script and icon, at addresses that change with their content."""

from functools import cache
from importlib.resources import files

from flask import Blueprint, Response, request, url_for

from registry.errors import NotFound
from registry.render.report.item_view import style_sheet
from registry.store.blobs import digest
from registry.web.etags import not_modified, tagged

blueprint = Blueprint("assets", __name__)

_TYPES = {"site.css": "text/css", "site.js": "text/javascript", "icon.svg": "image/svg+xml"}


@cache
def _asset(name: str) -> tuple[str, str]:
    text = files(__package__).joinpath("static", name).read_text(encoding="utf-8")
    if name == "site.css":
        text = style_sheet() + text
    return text, digest(text.encode())[:16]


def address(name: str) -> str:
    return url_for("site.assets.asset", name=name, v=_asset(name)[1])


@blueprint.get("/static/<name>")
def asset(name: str) -> Response:
    if name not in _TYPES:
        raise NotFound("there is no such file")
    text, tag = _asset(name)
    is_pinned = request.args.get("v") == tag
    response = Response(text, mimetype=_TYPES[name])
    return not_modified(tag, is_pinned) or tagged(response, tag, is_pinned)
