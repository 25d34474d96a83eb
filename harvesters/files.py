"""Publishes each file of a folder as its own library, and skips those that cannot be."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from harvesters.versions import harvesting_agency, highest_version
from registry import formats
from registry.client import Conflict, NotFound, Registry, RegistryError
from registry.client.files import files_under, printable_path, upload_of_file
from registry.errors import Busy, Unauthorized, Unavailable, Unresolved
from registry.formats.source import Source
from registry.linking.uploads import Upload, stated_urn
from registry.model.names import FIRST_VERSION, MAX_NAME_LENGTH, as_name, folded, next_version
from registry.schemas import Harvest, Publication

# Any other file is passed over in silence, unless its content shows a known format.
_SNIFFED_EXTENSIONS = ("", ".txt", ".qasm2", ".qasm3")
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
    paths = [path for path in files_under(folder) if _is_document(path)]
    names = _library_names(registry, agency, [_source(path, folder) for path in paths])
    harvest: Harvest = {"releases": [], "warnings": [], "skipped": []}
    published: set[str] = set()
    waiting = paths
    while waiting:
        failures: dict[Path, RegistryError] = {}
        for position, path in enumerate(waiting, len(paths) - len(waiting) + 1):
            source = _source(path, folder)
            try:
                upload = replace(upload_of_file(path), agency=agency, source=source)
                publication = _publish(registry, replace(upload, library=names[source]))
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
        harvest["skipped"] += [
            {"file": printable_path(path), "message": _message(printable_path(path), error)}
            for path, error in failures.items()
            if path not in waiting
        ]
    if not paths:
        harvest["warnings"].append(f"{printable_path(folder)} has no file in a readable format")
    return harvest


def _message(file: str, error: RegistryError) -> str:
    """Why a file was skipped. The fault may lie in a file that it links to."""
    return "; ".join(str(p) if p.file == file else f"{file}: {p}" for p in error.problems)


def _source(path: Path, folder: Path) -> str:
    return printable_path(path.relative_to(folder).as_posix())


def _is_document(path: Path) -> bool:
    if path.suffix.lower() in formats.EXTENSIONS:
        return not path.exists() or path.is_file()
    if path.suffix.lower() not in _SNIFFED_EXTENSIONS or not path.is_file():
        return False
    try:
        formats.recognise(Source(path.name, upload_of_file(path).data))
    except RegistryError:
        return False
    return True


def _publish(registry: Registry, upload: Upload) -> Publication:
    """Publishes a file under its library's version, or the next if the file has changed."""
    version = highest_version(registry, replace(stated_urn(upload), version="latest"))
    try:
        return registry.publish(replace(upload, version=version or FIRST_VERSION))
    except Conflict:
        if version is None:
            raise
        return registry.publish(replace(upload, version=next_version(version)))


def _library_names(registry: Registry, agency: str, sources: list[str]) -> dict[str, str]:
    """Gives each file a library of its own, and the same one at every harvest."""
    releases = registry.api.get_all("/releases", agency=agency, all_versions=True)["items"]
    latest = {release["library"]: release["source"] for release in releases}
    present = set(sources)
    names = {source: name for name, source in latest.items() if source in present}
    spellings = {folded(name): name for name in latest}
    # A library whose file is gone may be continued by one of its stem: the file has moved.
    taken = {folded(name) for name in names.values()}
    unnamed = [source for source in sources if source not in names]
    # Files nearest the top choose first, and of those the ones whose stem is a name as it stands.
    unnamed.sort(key=lambda s: (s.count("/"), as_name(Path(s).stem) != Path(s).stem))
    for source in unnamed:
        name = next(name for name in _candidates(source) if folded(name) not in taken)
        names[source] = spellings.get(folded(name), name)
        taken.add(folded(name))
    return names


def _candidates(source: str) -> Iterator[str]:
    path = Path(source)
    yield as_name(path.stem)
    yield as_name(".".join(path.with_suffix("").parts))
    yield as_name(".".join(path.parts))
    for number in itertools.count(2):
        yield f"{as_name(path.stem)[: MAX_NAME_LENGTH - 10]}-{number}"
