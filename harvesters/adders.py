"""Publishes generated and imported adders as the next release of the library `genadder`."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from harvesters import genadder
from harvesters.genadder import LIBRARY
from harvesters.versions import harvesting_agency, highest_version
from registry.client import Conflict, NotFound, Registry
from registry.client.files import upload_of_file
from registry.formats.qisxml.export import write_document
from registry.formats.source import Source
from registry.linking import canonical
from registry.linking.uploads import Upload
from registry.model.circuits import Circuit
from registry.model.identity import Identification
from registry.model.libraries import Document
from registry.model.names import FIRST_VERSION, Urn, next_version
from registry.schemas import Harvest, PublishedRelease

_RACING_ATTEMPTS = 5


def harvest_adders(
    registry: Registry, widths: str | None, files: Sequence[str], agency: str | None
) -> Harvest:
    circuits = (
        [genadder.adder(w) for w in genadder.parse_widths(widths)] if widths is not None else []
    )
    warnings: list[str] = []
    for upload in map(upload_of_file, files):
        adders, problems = genadder.imported(Source(upload.name or "-", upload.data))
        circuits += adders
        warnings += map(str, problems)
    ref = Urn(harvesting_agency(registry, agency), LIBRARY)
    for _ in range(_RACING_ATTEMPTS):
        # Another harvest may take the next version first. Its widths must then be kept too.
        with contextlib.suppress(Conflict):
            return _publish(registry, ref, circuits, warnings)
    return _publish(registry, ref, circuits, warnings)


def _publish(registry: Registry, ref: Urn, circuits: list[Circuit], warnings: list[str]) -> Harvest:
    # Read before the content, so that a release made in between is a conflict and is not lost.
    highest = highest_version(registry, ref)
    try:
        latest = registry.get(str(ref))
        form = registry.sources.closure(Urn.parse(latest.urn))["document"] or ""
        previous = canonical.read(form).libraries[0]
    except NotFound:
        previous = None
    library = genadder.merged(previous, circuits)
    if library is None:
        unchanged = PublishedRelease(urn=latest.urn, sha256=latest.facts["sha256"], created=False)
        return {"releases": [unchanged], "warnings": warnings, "skipped": []}
    version = next_version(highest) if highest else FIRST_VERSION
    library = replace(library, identification=Identification(LIBRARY, ref.agency, version))
    text = write_document(Document((library,)))
    published = registry.publish(Upload(f"{LIBRARY}.xml", text.encode(), source="GenAdder"))
    warnings = warnings + published["warnings"]
    return {"releases": published["releases"], "warnings": warnings, "skipped": []}
