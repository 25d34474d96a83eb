"""The files that a document includes: its reader asks for them, and the client fetches them."""

import re
from collections.abc import Callable
from dataclasses import replace

from registry import formats
from registry.errors import NotFound, Refused, RegistryError
from registry.linking.uploads import Upload, add_include, is_include_path

# It may match more than the readers follow: it only spares most documents a reading here.
_MAY_INCLUDE = re.compile(r'include\b(?!\s*"(?:qelib1|stdgates|hqslib1)\.inc")|<<')


class IncludeFolder:
    """A document's folder, on disk or on the web. Each file is fetched once, when asked for."""

    def __init__(self, fetch: Callable[[str], bytes]) -> None:
        self.fetch = fetch
        self.asked: set[str] = set()
        self._found: dict[str, bytes] = {}
        self._failures: dict[str, RegistryError] = {}

    def __contains__(self, path: str) -> bool:
        """Whether there is such a file, even one that is refused."""
        if path not in self._found and path not in self._failures:
            try:
                if not is_include_path(path):
                    raise Refused("its path must be plain text, and relative to this file")
                add_include(self._found, path, self.fetch(path))
            except RegistryError as error:
                self._failures[path] = error
        return not isinstance(self._failures.get(path), NotFound)

    def __getitem__(self, path: str) -> bytes:
        self.asked.add(path)
        if path in self and path in self._found:
            return self._found[path]
        raise self._failures[path]


def with_includes(upload: Upload) -> Upload:
    """The upload with the files that it includes, ready to be sent.

    Such a document is read here first, and any fault is raised. So a file leaves this machine only
    if all of it is code of the document, and no include can upload some other private file.
    """
    if not isinstance(upload.folder, IncludeFolder):
        return upload
    folder = IncludeFolder(upload.folder.fetch)
    source = replace(upload, folder=folder).as_source()
    try:
        if formats.recognise(source, upload.format).includes and _MAY_INCLUDE.search(source.text):
            formats.read(source, upload.format, None)
    except RegistryError:
        # Other faults are left to the registry, which lists them with those of the whole batch.
        if folder.asked:
            raise
    includes = {path: folder[path] for path in sorted(folder.asked)}
    return replace(upload, includes=includes, folder=None)
