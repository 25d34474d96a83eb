"""The web addresses of a registry's objects."""

import re
from urllib.parse import unquote

from registry.model.names import Urn

API = "/api/v1"
_OBJECT = re.compile(rf"(?:{API}/objects)?/([^/?#]+)(?:/content)?/?(?:[?#].*)?")


def urn_at(address: str, registry_url: str) -> Urn | None:
    """What an address names, if it is an object's page or route on the registry at that URL."""
    base = registry_url.rstrip("/")
    if address[: len(base)].lower() != base.lower():
        return None
    match = _OBJECT.fullmatch(address[len(base) :])
    return Urn.parse_if_valid(unquote(match[1])) if match else None
