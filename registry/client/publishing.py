"""The sending of a batch: its documents, with all that they link to and include."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from registry import formats
from registry.client.files import STDIN, LinkFollower, printable_path, upload_of_file
from registry.client.folders import Folder, library_names
from registry.client.sources import Sources, upload_from
from registry.errors import Refused, RegistryError
from registry.linking.uploads import Upload
from registry.model.names import folded
from registry.schemas import Publication


class BatchSender:
    """Publishes batches. `used` gathers the real paths of all files that went into one."""

    def __init__(self, sources: Sources) -> None:
        self.used: set[Path] = set()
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
            if is_path and os.path.isdir(document):  # noqa: PTH112 - Path's raises for a long name.
                folders.append(Folder(Path(document), texts=False))
                entries += self._documents_of(folders[-1], params.get("library"))
            elif is_path and os.path.isfile(document):  # noqa: PTH113
                entries.append(Path(document))
            else:
                entries.append(upload_from(document, params.get("library")))

        def uploads() -> Iterator[Upload]:
            for done, entry in enumerate(entries, 1):
                yield self._upload(entry)
                if progress:
                    progress(done, len(entries))

        def complete() -> Iterator[Upload]:
            paths = [entry for entry in entries if isinstance(entry, Path)]
            follower = LinkFollower(paths, self._sources.locate, self._sources.published_as)
            for upload in map(self._sources.with_includes, follower.with_linked(uploads())):
                sent.update(_files_of(upload))
                yield upload

        publication: Publication = self._sources.connection.call(
            "POST", "/releases", params=params, documents=complete
        )
        self.used |= sent
        for folder in folders:
            report_left_out(publication, folder, self.used)
        return publication

    def _upload(self, entry: Path | Upload) -> Upload:
        upload = upload_from(entry)
        library = self._libraries.get(entry) if isinstance(entry, Path) else upload.library
        return replace(upload, library=library, format=upload.format or self._sources.format)

    def _documents_of(self, folder: Folder, library: str | None) -> list[Path]:
        if not folder.documents:
            known = ", ".join(sorted(formats.EXTENSIONS))
            message = f"{printable_path(folder.path)} has no {known} file"
            raise Refused("\n".join([message, *folder.warnings(())]))
        fragments = self._fragments(folder.documents)
        documents = [path for path in folder.documents if path not in fragments]
        paths = {folder.relative(path): path for path in documents}
        if library is None:
            # QIS-XML files choose last, since most name their libraries themselves.
            xml = {name for name, path in paths.items() if path.suffix.lower() == ".xml"}
            names = library_names(name for name in paths if name not in xml)
            names |= library_names(sorted(xml), set(map(folded, names.values())))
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
                    formats.read(upload_of_file(path).as_source(), self._sources.format)
            except Refused:
                unreadable.add(path)
        return unreadable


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
