"""What only the operator can do. These routes exist in no application that a network reaches."""

from datetime import timedelta

from pydantic import Field

from registry.catalog import agencies, verdicts
from registry.catalog.read.lookup import find
from registry.model.names import Urn
from registry.schemas import Agency, Page, Token
from registry.web.arguments import Arguments, Paging, Prose
from registry.web.openapi import TypedBlueprint
from registry.web.services import services

blueprint = TypedBlueprint("operating", __name__, enable_openapi=False)


class NewAgency(Arguments):
    name: Prose


class NewToken(Arguments):
    agencies: list[Prose] = Field(min_length=1)
    label: Prose | None = None
    seconds: float | None = Field(default=None, gt=0, le=100 * 365 * 86_400)


class Revocation(Arguments):
    token: str


class Renewal(Arguments):
    ref: str | None = None
    everything: bool = False


@blueprint.post("/operator/agencies")
def create_agency(body: NewAgency) -> Agency:
    with services().database.writing() as connection:
        return agencies.create(connection, body.name)


@blueprint.post("/operator/tokens")
def create_token(body: NewToken) -> Token:
    lifetime = None if body.seconds is None else timedelta(seconds=body.seconds)
    with services().database.writing() as connection:
        return agencies.create_token(connection, body.agencies, body.label, lifetime)


@blueprint.get("/operator/tokens")
def list_tokens(paging: Paging) -> Page[Token]:
    with services().database.writing() as connection:
        return agencies.list_tokens(connection, paging.page_request)


@blueprint.post("/operator/revocations")
def revoke_token(body: Revocation) -> Token:
    with services().database.writing() as connection:
        return agencies.revoke_token(connection, body.token)


@blueprint.post("/operator/renewals")
def renew_verdicts(body: Renewal) -> dict[str, int]:
    from registry.verification import VERSION

    with services().database.writing() as connection:
        target = find(connection, Urn.parse(body.ref)) if body.ref else None
        return {"queued": verdicts.renew(connection, target, VERSION, body.everything)}
