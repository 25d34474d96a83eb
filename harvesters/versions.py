"""The agency and the version that a harvest publishes under."""

from registry.client import NotFound, Refused, Registry
from registry.client.connection import object_path
from registry.model.names import NAME_RULE, OPERATOR_AGENCY, Urn, is_name


def harvesting_agency(registry: Registry, agency: str | None) -> str:
    identity = registry.api.get("/whoami")
    if agency is not None:
        if not is_name(agency):
            raise Refused(f"{agency!r} is no valid agency; {NAME_RULE}")
        return agency
    if identity["operator"]:
        return OPERATOR_AGENCY
    if len(identity["agencies"]) > 1:
        raise Refused("the token has several agencies; choose one with --agency")
    return str(identity["agencies"][0])


def highest_version(registry: Registry, library: Urn) -> str | None:
    """A library's highest version. Yanked ones count, since no version is used twice."""
    try:
        page = registry.api.get(object_path(library, "versions"), limit=1)
    except NotFound:
        return None
    return str(page["items"][0]["version"])
