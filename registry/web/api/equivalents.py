"""Finding gates and circuits by what they do."""

from dataclasses import replace

from pydantic import Field

from registry.catalog.read import closures, equivalents, preview
from registry.catalog.read.lookup import find
from registry.errors import Refused
from registry.linking.resolution import warnings_of
from registry.model.names import Urn
from registry.schemas import Matches
from registry.web.arguments import Name, Paging, with_libraries
from registry.web.openapi import TypedBlueprint
from registry.web.services import services
from registry.web.throttling import costly
from registry.web.uploads import BatchOptions, uploads

blueprint = TypedBlueprint("find", __name__)


class RegisteredSubject(Paging):
    ref: str = Field(description="A registered gate or circuit")


class SentSubject(Paging, BatchOptions):
    id: Name = Field(default="", description="Which item of the first document, if it has several")


@blueprint.get("/find")
@costly
def find_like_registered(options: RegisteredSubject) -> Matches:
    """Find all that does the same as a registered item, cheapest first."""
    database = services().database
    with database.reading() as connection:
        subject = closures.closure(connection, find(connection, Urn.parse(options.ref)))
    return equivalents.find_equivalents(database, subject, options.page_request, services().runner)


@blueprint.post("/find", documents=True)
@costly
def find_like_sent(options: SentSubject) -> Matches:
    """Find all that does the same as a document, cheapest first. Nothing is stored."""
    database, runner = services().database, services().runner
    sent = preview.gather(replace(upload, claims=None) for upload in uploads(options))
    if not sent:
        raise Refused("no document was sent")
    batch = runner.call(preview.read_all, sent)
    with database.reading() as connection:
        selection = preview.resolved(connection, batch, with_libraries())
    subject = selection.choose(options.id) if options.id else selection
    matches = equivalents.find_equivalents(database, subject, options.page_request, runner)
    matches["warnings"] = [str(warning) for warning in warnings_of([draft for _, draft in batch])]
    return matches
