"""What points at an object from elsewhere: its citation, and its badge."""

from flask import Response, request
from pydantic import Field

from registry.catalog.read import descriptions
from registry.citations import CITATION_WRITERS
from registry.citations.works import Work
from registry.model.names import Urn
from registry.render.badge import badge
from registry.schemas import CitationFormat, Description
from registry.store import blobs
from registry.web.api.objects import inert
from registry.web.arguments import Arguments
from registry.web.etags import not_modified, tagged
from registry.web.openapi import TypedBlueprint
from registry.web.services import services

blueprint = TypedBlueprint("citations", __name__)


class CitationOptions(Arguments):
    format: CitationFormat = Field(default="bibtex", description="`datacite` is its XML")


def work_of(facts: Description) -> Work:
    """What to cite. The operator's own client reaches no server, so its works have no address."""
    return Work.of(facts, None if services().is_operator else request.root_url)


@blueprint.get("/objects/<ref>/citation", statuses={200: "The citation", 304: "Not modified"})
def get_citation(ref: str, options: CitationOptions) -> Response:
    """Get a citation of a release or item, with its exact version."""
    facts, _ = descriptions.describe_ref(services().database, Urn.parse(ref))
    writer = CITATION_WRITERS[options.format]
    return _revalidated(writer.write(work_of(facts)), writer.media_type, writer.filename)


@blueprint.get("/objects/<ref>/badge.svg", statuses={200: "The picture", 304: "Not modified"})
def get_badge(ref: str) -> Response:
    """Get a badge with the assurance of a release or item, for a README."""
    facts, _ = descriptions.describe_ref(services().database, Urn.parse(ref))
    label = f"{facts['agency']}:{facts.get('id', facts['library'])} {facts['version']}"
    picture = badge(label, facts["assurance"], facts["yanked"])
    return _revalidated(picture, "image/svg+xml", "badge.svg")


def _revalidated(text: str, media_type: str, filename: str) -> Response:
    """No cache may serve it unasked: even an exact version's assurance can change."""
    tag, response = (
        blobs.digest(text.encode()),
        inert(text, f"{media_type}; charset=utf-8", filename),
    )
    return not_modified(tag, immutable=False) or tagged(response, tag, immutable=False)
