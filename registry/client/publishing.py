"""The sending of a batch: its documents, with all that they link to and include."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from registry import formats
from registry.client.connection import object_path
from registry.client.files import STDIN, LinkFollower, printable_path, upload_of_file
from registry.client.folders import Folder, library_names
from registry.client.manifests.cascade import ManifestCascade
from registry.client.sources import Sources, upload_from
from registry.errors import Refused, RegistryError
from registry.linking.uploads import UNNAMED, Upload
from registry.model.names import folded
from registry.schemas import Publication


class BatchSender:
    """Publishes batches. `used` gathers the real paths of all files that went into one."""

    def __init__(self, sources: Sources, manifests: ManifestCascade) -> None:
        self.used: set[Path] = set()
        self._manifests = manifests
        # Documents with no licence, in batches that stored something.
        self._unlicensed = 0
        self._sources = sources
        self._libraries: dict[Path, str] = {}

    def publish(
        self,
        documents: Iterable[Any],
        params: Mapping[str, Any],
        progress: Callable[[int, int], None] | None = None,
    ) -> Publication:
        # A file is listed as its path, and read only when it is sent.
        entries: list[Path | Upload] = []
        folders, sent = [], set()
        for document in documents:
            is_path = isinstance(document, str | os.PathLike) and document != STDIN
            if path := as_folder(document):
                folders.append(Folder(path, texts=False))
                entries += self._documents_of(folders[-1], params.get("library"))
            elif is_path and os.path.isfile(document):  # noqa: PTH113
                entries.append(Path(document))
            else:
                entries.append(upload_from(document, params.get("library")))
        self._manifests.read_for(entry for entry in entries if isinstance(entry, Path))
        connection = self._sources.connection
        licensed: dict[str, bool] = {}
        is_described = False
        commented: dict[str, None] = {}

        def uploads() -> Iterator[Upload]:
            for done, entry in enumerate(entries, 1):
                yield self._manifests.applied(self._upload(entry))
                if progress:
                    progress(done, len(entries))

        def complete() -> Iterator[Upload]:
            nonlocal is_described
            paths = [entry for entry in entries if isinstance(entry, Path)]
            follower = LinkFollower(paths, self._sources.locate, self._sources.published_as)
            for upload in map(self._sources.with_includes, follower.with_linked(uploads())):
                sent.update(_files_of(upload))
                if connection.url and upload.claims_in_comments():
                    commented[upload.name or UNNAMED] = None
                if upload.linked:
                    yield self._manifests.applied(upload)
                else:
                    licensed[upload.name] = "license" in upload.metadata
                    is_described |= bool(upload.metadata or upload.claims)
                    yield upload

        try:
            publication: Publication = connection.call(
                "POST", "/releases", params=params, documents=complete
            )
        except RegistryError as error:
            if is_described and type(error) is RegistryError and self._is_older_server:
                advice = "which takes no metadata, and claims only in QIS-XML"
                raise Refused(f"{connection.url} runs an older qisreg, {advice}") from None
            raise
        if commented and self._is_older_server:
            loss = f"{connection.url} runs an older qisreg, which reads no claim in a comment"
            publication["warnings"] += (f"{name}: {loss}" for name in commented)
        self.used |= sent | self._manifests.readmes
        if any(release["created"] for release in publication["releases"]):
            self._unlicensed += list(licensed.values()).count(False)
        for folder in folders:
            report_left_out(publication, folder, self.used)
        return publication

    @cached_property
    def _is_older_server(self) -> bool:
        return "metadata" not in self._sources.connection.get(object_path("qisreg:core"))

    def add_remarks(self, publication: Publication) -> None:
        """Adds the manifests' warnings and the notes, once for all the batches."""
        publication["warnings"][:0] = self._manifests.warnings()
        notes = self._manifests.notes()
        if count := self._unlicensed:
            what = "no licence is given" + (f" for {count:,} files" if count > 1 else "")
            advice = "give --license, or run `qisreg init` and fill in the manifest"
            notes.append(f"{what}, so others cannot tell what they may do; {advice}")
        if notes:
            publication["notes"] = notes

    def _upload(self, entry: Path | Upload) -> Upload:
        upload = upload_from(entry)
        library = self._libraries.get(entry) if isinstance(entry, Path) else upload.library
        return replace(upload, library=library, format=upload.format or self._sources.format)

    def _documents_of(self, folder: Folder, library: str | None) -> list[Path]:
        if not folder.documents:
            known = ", ".join(sorted(formats.EXTENSIONS))
            message = f"{printable_path(folder.path)} has no {known} file"
            raise Refused("\n".join([message, *folder.warnings(())]))
        self._manifests.read_for(folder.documents)
        fragments = self._fragments(folder.documents)
        documents = [path for path in folder.documents if path not in fragments]
        by_agency: dict[str, dict[Path, str | None]] = defaultdict(dict)
        for path in documents if library is None else ():
            options = self._manifests.options_for(path)
            by_agency[folded(options.agency or "")][path] = options.library
        for stated in by_agency.values():
            taken = {folded(name) for name in stated.values() if name}
            paths = {folder.relative(path): path for path, name in stated.items() if not name}
            # QIS-XML files choose last, since most name their libraries themselves.
            xml = {name for name, path in paths.items() if path.suffix.lower() == ".xml"}
            names = library_names((name for name in paths if name not in xml), taken)
            names |= library_names(sorted(xml), taken.union(map(folded, names.values())))
            self._libraries |= {paths[source]: name for source, name in names.items()}
        return documents

    def _fragments(self, paths: list[Path]) -> set[Path]:
        """The files that another includes, and that are no document by themselves."""
        included, unreadable = set(), set()
        for path in paths:
            entry = formats.EXTENSIONS.get(path.suffix.lower())
            with suppress(RegistryError):
                if entry is None or entry.includes:
                    included.update(_files_of(self._sources.with_includes(self._upload(path)))[1:])
        for path in paths:
            try:
                if Path(os.path.realpath(path)) in included:
                    formats.read(upload_of_file(path).as_source(), self._sources.format, None)
            except Refused:
                unreadable.add(path)
        return unreadable


def as_folder(document: Any) -> Path | None:
    is_path = isinstance(document, str | os.PathLike) and document != STDIN
    # Path's own test raises for a name that is too long.
    return Path(document) if is_path and os.path.isdir(document) else None  # noqa: PTH112


def report_left_out(publication: Publication, folder: Folder, used: set[Path]) -> None:
    if paths := folder.left_out(used):
        publication["warnings"] += folder.warnings(used)
        publication.setdefault("left_out", []).extend(map(printable_path, paths))


def _files_of(upload: Upload) -> list[Path]:
    """The real paths of a document and then of its includes."""
    if upload.path is None:
        return []
    document = upload.path.resolve()
    return [document, *((document.parent / path).resolve() for path in upload.includes)]
