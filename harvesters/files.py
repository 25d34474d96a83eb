"""Publishes each file of a folder as its own library, and skips those that cannot be."""

import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Unpack

from harvesters.claim_order import library_key, targets_first
from harvesters.versions import harvesting_agency, highest_version
from registry.client import Conflict, NotFound, Registry, RegistryError
from registry.client.files import printable_path, upload_of_file
from registry.client.folders import Folder, library_names
from registry.client.manifests.cascade import ManifestCascade
from registry.client.publishing import BatchSender, report_left_out
from registry.client.schemas import ManifestArguments
from registry.errors import Busy, Refused, Unauthorized, Unavailable, Unresolved
from registry.linking.uploads import Upload, stated_urn
from registry.model.names import FIRST_VERSION, Urn, folded, next_version, version_key
from registry.schemas import Harvest, Publication

# What another file of the folder may mend, once that is published.
_RETRIED = (Unresolved, Conflict)


def harvest_folder(
    registry: Registry,
    folder: Path,
    agency: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
    **described: Unpack[ManifestArguments],
) -> Harvest:
    if not folder.is_dir():
        raise NotFound(f"there is no folder {printable_path(folder)}")
    manifests = ManifestCascade([folder], {"agency": agency, **described})
    listing, sender = Folder(folder, texts=True), BatchSender(registry.sources, manifests)
    paths = listing.documents
    manifests.read_for(paths)
    names = _releases(registry, listing, manifests)
    # Two files of one library would take turns to be its next version, at every harvest.
    holders = {library_key(urn): path for path, urn in reversed(names.items())}
    harvest: Harvest = {"releases": [], "warnings": [], "skipped": []}
    published: set[str] = set()
    skipped: dict[Path, RegistryError] = {}
    waiting = targets_first(names, manifests)
    while waiting:
        failures: dict[Path, RegistryError] = {}
        for position, path in enumerate(waiting, len(paths) - len(waiting) + 1):
            source, urn = listing.relative(path), names[path]
            try:
                if (holder := holders[library_key(urn)]) != path:
                    clash = f"library {urn.library} is that of {listing.relative(holder)} too"
                    raise Refused(f"{clash}; give each its own in the manifest")
                upload = replace(upload_of_file(path), agency=urn.agency, library=urn.library)
                upload = replace(upload, source=source)
                publication = _publish(registry, sender, upload, urn.version)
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
    report_left_out(harvest, listing, sender.used | manifests.readmes)
    sender.add_remarks(harvest)
    if not paths:
        harvest["warnings"].append(f"{printable_path(folder)} has no file in a readable format")
    return harvest


def _message(file: str, error: RegistryError) -> str:
    """Why a file was skipped. The fault may lie in a file that it links to."""
    return "; ".join(str(p) if p.file == file else f"{file}: {p}" for p in error.problems)


def _publish(registry: Registry, sender: BatchSender, upload: Upload, least: str) -> Publication:
    """Publishes a file under its library's version, or the next if it or its manifest has changed.

    `least` is the version that the manifest asks for, or `latest`.
    """
    version = highest_version(registry, replace(stated_urn(upload), version="latest"))
    if least != "latest" and (version is None or version_key(least) > version_key(version)):
        return sender.publish([replace(upload, version=least)], {})
    try:
        return sender.publish([replace(upload, version=version or FIRST_VERSION)], {})
    except (Conflict, Unresolved):
        # A claim may name the very version tried, which is then a cycle as well as a conflict.
        if version is None:
            raise
        return sender.publish([replace(upload, version=next_version(version))], {})


def _releases(registry: Registry, listing: Folder, manifests: ManifestCascade) -> dict[Path, Urn]:
    """The agency and library of each file, and the version if a manifest gives one."""
    options = {path: manifests.options_for(path) for path in listing.documents}
    agency_of = cache(partial(harvesting_agency, registry))
    agencies = {path: agency_of(entry.agency) for path, entry in options.items()}
    stated: dict[str, dict[str, str | None]] = defaultdict(dict)
    for path, entry in options.items():
        stated[agencies[path]][listing.relative(path)] = entry.library
    names = {agency: _library_names(registry, agency, stated[agency]) for agency in stated}
    return {
        path: Urn(agency, names[agency][listing.relative(path)], options[path].version or "latest")
        for path, agency in agencies.items()
    }


def _library_names(
    registry: Registry, agency: str, stated: dict[str, str | None]
) -> dict[str, str]:
    """Gives each file the library `stated`, or one of its own, and the same at every harvest."""
    releases = registry.api.get_all("/releases", agency=agency, all_versions=True)["items"]
    latest = {release["library"]: release["source"] for release in releases}
    given = {source: name for source, name in stated.items() if name}
    reserved = set(map(folded, given.values()))
    kept = {s: name for name, s in latest.items() if s in stated and folded(name) not in reserved}
    names = kept | given
    spellings = {folded(name): name for name in latest}
    # A library whose file is gone may be continued by one of its stem: the file has moved.
    taken = {folded(name) for name in names.values()}
    fresh = library_names((source for source in stated if source not in names), taken)
    return names | {source: spellings.get(folded(name), name) for source, name in fresh.items()}
