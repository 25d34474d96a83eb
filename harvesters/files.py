"""Publishes each file of a folder as its own library, and skips those that cannot be."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from harvesters.versions import harvesting_agency, highest_version
from registry.client import Conflict, NotFound, Registry, RegistryError
from registry.client.files import printable_path, upload_of_file
from registry.client.folders import Folder, library_names
from registry.client.publishing import BatchSender, report_left_out
from registry.errors import Busy, Refused, Unauthorized, Unavailable, Unresolved
from registry.linking.uploads import Upload, stated_urn
from registry.model.names import FIRST_VERSION, folded, next_version
from registry.schemas import Harvest, Publication

# What another file of the folder may mend, once that is published.
_RETRIED = (Unresolved, Conflict)


def harvest_folder(
    registry: Registry,
    folder: Path,
    agency: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Harvest:
    if not folder.is_dir():
        raise NotFound(f"there is no folder {printable_path(folder)}")
    agency = harvesting_agency(registry, agency)
    listing, sender = Folder(folder, texts=True), BatchSender(registry.sources)
    paths = listing.documents
    names = _library_names(registry, agency, [listing.relative(path) for path in paths])
    harvest: Harvest = {"releases": [], "warnings": [], "skipped": []}
    published: set[str] = set()
    skipped: dict[Path, RegistryError] = {}
    waiting = paths
    while waiting:
        failures: dict[Path, RegistryError] = {}
        for position, path in enumerate(waiting, len(paths) - len(waiting) + 1):
            source = listing.relative(path)
            try:
                upload = replace(upload_of_file(path), agency=agency, source=source)
                publication = _publish(registry, sender, replace(upload, library=names[source]))
            except (Unavailable, Unauthorized, Busy):
                raise
            except RegistryError as error:
                failures[path] = error.within(printable_path(path))
            else:
                harvest["releases"] += [
                    r for r in publication["releases"] if r["urn"] not in published
                ]
                harvest["warnings"] += publication["warnings"]
                published.update(release["urn"] for release in publication["releases"])
            progress(position, len(paths))
        # A file may refer to one that came after it, so those are tried again while any succeeds.
        again = [path for path, error in failures.items() if isinstance(error, _RETRIED)]
        waiting = again if len(failures) < len(waiting) else []
        skipped |= {path: error for path, error in failures.items() if path not in waiting}
    harvest["skipped"] = [
        {"file": printable_path(path), "message": _message(printable_path(path), error)}
        for path, error in skipped.items()
        # A file that another includes need not be a document by itself.
        if not (isinstance(error, Refused) and Path(os.path.realpath(path)) in sender.used)
    ]
    report_left_out(harvest, listing, sender.used)
    if not paths:
        harvest["warnings"].append(f"{printable_path(folder)} has no file in a readable format")
    return harvest


def _message(file: str, error: RegistryError) -> str:
    """Why a file was skipped. The fault may lie in a file that it links to."""
    return "; ".join(str(p) if p.file == file else f"{file}: {p}" for p in error.problems)


def _publish(registry: Registry, sender: BatchSender, upload: Upload) -> Publication:
    """Publishes a file under its library's version, or the next if the file has changed."""
    version = highest_version(registry, replace(stated_urn(upload), version="latest"))
    try:
        return sender.publish([replace(upload, version=version or FIRST_VERSION)], {})
    except Conflict:
        if version is None:
            raise
        return sender.publish([replace(upload, version=next_version(version))], {})


def _library_names(registry: Registry, agency: str, sources: list[str]) -> dict[str, str]:
    """Gives each file a library of its own, and the same one at every harvest."""
    releases = registry.api.get_all("/releases", agency=agency, all_versions=True)["items"]
    latest = {release["library"]: release["source"] for release in releases}
    present = set(sources)
    names = {source: name for name, source in latest.items() if source in present}
    spellings = {folded(name): name for name in latest}
    # A library whose file is gone may be continued by one of its stem: the file has moved.
    taken = {folded(name) for name in names.values()}
    fresh = library_names((source for source in sources if source not in names), taken)
    return names | {source: spellings.get(folded(name), name) for source, name in fresh.items()}
