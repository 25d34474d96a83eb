"""The options of each file: those of the manifests above it, and then the publisher's own."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from registry.client.files import MANIFEST, printable_path
from registry.client.manifests.reader import FileOptions, Manifest, readme_text
from registry.errors import Problem, Refused
from registry.formats.claim_comments import ClaimText
from registry.linking.metadata_checks import MetadataCheck
from registry.linking.uploads import Upload
from registry.model.metadata import MOST


class ManifestCascade:
    """Reads each manifest once. `folders` are those that the publisher named.

    `flags` has the publisher's own names, `claims` and metadata, with `readme` as a path.
    """

    def __init__(
        self, folders: Iterable[Path] = (), flags: Mapping[str, Any] | None = None
    ) -> None:
        # The outermost comes first, since a file in two takes the manifests up to that one.
        self._folders = dict(sorted((_real(folder), folder) for folder in folders))
        self._manifests: dict[Path, Manifest | None] = {}
        self._chains: dict[Path, list[tuple[Manifest, str]]] = {}
        self._tops: set[Path] = set()
        self._flag_warnings: list[Problem] = []
        self.flags = self._checked(flags or {})

    def _checked(self, flags: Mapping[str, Any]) -> FileOptions:
        given = {key: value for key, value in flags.items() if value is not None}
        agency, version, library = (given.pop(k, None) for k in ("agency", "version", "library"))
        for key in given.keys() & {"claims", *MOST}:
            is_one = isinstance(given[key], str | Mapping)
            given[key] = [given[key]] if is_one else list(given[key])
        texts = given.pop("claims", None)
        claims = None if texts is None else tuple(ClaimText(text, 0, "--claim") for text in texts)
        if given.get("readme"):
            given["readme"], self._flag_warnings = readme_text(Path(given["readme"]))
        check = MetadataCheck()
        metadata = check.metadata(given)
        if check.faults:
            raise Refused.of(Problem(fault) for _, fault in check.faults)
        self._flag_warnings += (Problem(warning) for _, warning in check.warnings)
        return FileOptions(agency, version, library, claims, metadata)

    def read_for(self, paths: Iterable[Path]) -> None:
        """Reads the manifests of these files, and refuses with all of their mistakes at once."""
        found = dict.fromkeys(manifest for path in paths for manifest, _ in self._above(path))
        if problems := [problem for manifest in found for problem in manifest.problems]:
            from registry.formats.claimed_circuits import claim_of

            # By itself, a faulty claim is reported with its file, and a harvest skips only that.
            for claim in (claim for manifest in found for claim in manifest.claims):
                try:
                    claim_of(claim)
                except Refused as error:
                    problems += error.problems
            raise Refused.of(sorted(problems, key=lambda problem: (problem.file, problem.line)))

    def options_for(self, path: Path | None, with_flags: bool = True) -> FileOptions:
        options = FileOptions()
        for manifest, relative in self._above(path) if path else ():
            if manifest.problems:
                self.read_for([path] if path else [])
            options |= manifest.options_for(relative)
        return options | self.flags if with_flags else options

    def applied(self, upload: Upload) -> Upload:
        """The upload with its options. Names that it has already stay."""
        options = self.options_for(upload.path, with_flags=not upload.linked)
        agency, version = upload.agency or options.agency, upload.version or options.version
        if upload.linked and upload.path and self._top_folder(upload.path.parent):
            options |= FileOptions(metadata=self.flags.metadata)
        if upload.linked and not upload.library:
            # It is not yet published, and has these only from the file that links to it.
            agency = self.flags.agency or options.agency or agency
            version = self.flags.version or options.version or version
        metadata = {**upload.metadata, **options.metadata}
        return replace(
            upload,
            agency=agency,
            version=version,
            library=upload.library or options.library,
            claims=upload.claims if options.claims is None else options.claims,
            metadata={key: value for key, value in metadata.items() if value},
        )

    @property
    def readmes(self) -> set[Path]:
        return {path for m in self._manifests.values() if m for path in m.readmes}

    def warnings(self) -> list[str]:
        read = filter(None, self._manifests.values())
        found = [warning for m in read for warning in (*m.warnings, *m.unmatched())]
        return list(dict.fromkeys(map(str, [*self._flag_warnings, *found])))

    def notes(self) -> list[str]:
        """Of each manifest in the working folder or below that is too far up to be read."""
        above = {f for top in self._tops for f in top.parents if f.is_relative_to(Path.cwd())}
        unread = (folder / MANIFEST for folder in sorted(above - self._manifests.keys()))
        rule = "is not read, since it lies above the files or folders that were named"
        return [
            f"{printable_path(os.path.relpath(p))} {rule}" for p in unread if os.path.lexists(p)
        ]

    def _above(self, path: Path) -> list[tuple[Manifest, str]]:
        """The manifests of a file, farthest first, each with the file's path from there."""
        if path.parent not in self._chains:
            self._chains[path.parent] = self._chain(path.parent)
        return [(manifest, way + path.name) for manifest, way in self._chains[path.parent]]

    def _chain(self, parent: Path) -> list[tuple[Manifest, str]]:
        real, top = _real(parent), self._top_folder(parent)
        self._tops.add(top or real)
        folder = self._folders[top] if top else parent
        parts = real.relative_to(top).parts if top else ()
        found = []
        for depth in range(len(parts) + 1):
            here = folder.joinpath(*parts[:depth])
            if (key := _real(here)) not in self._manifests:
                self._manifests[key] = Manifest(here) if os.path.lexists(here / MANIFEST) else None
            if manifest := self._manifests[key]:
                found.append((manifest, "".join(f"{part}/" for part in parts[depth:])))
        return found

    def _top_folder(self, folder: Path) -> Path | None:
        real = _real(folder)
        return next((top for top in self._folders if real.is_relative_to(top)), None)


def _real(folder: Path) -> Path:
    return Path(os.path.realpath(folder))
