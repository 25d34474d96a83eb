"""Reads one manifest, and names each of its mistakes with its line."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path, PureWindowsPath
from typing import Any

from registry.client.files import MANIFEST, printable_path, read_file
from registry.client.manifests import patterns
from registry.client.manifests.positions import TomlPositions
from registry.errors import NotFound, Problem, Refused, RegistryError
from registry.formats.claim_comments import ClaimText
from registry.formats.source import Source
from registry.linking.metadata_checks import KeyPath, MetadataCheck, kind_of, quoted, unknown_key
from registry.model import names
from registry.model.metadata import KEYS

_TOP_KEYS = ("agency", "version", *KEYS, "files")
_FILE_KEYS = ("agency", "version", "library", "claims", *KEYS)
_PLACE = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
# A manifest may stand above far more files than are being published.
_MOST_FILES_SEARCHED = 50_000


@dataclass(frozen=True)
class FileOptions:
    """What a table of a manifest, or the publisher's flags, say. None leaves a value as it is."""

    agency: str | None = None
    version: str | None = None
    library: str | None = None
    claims: tuple[ClaimText, ...] | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)

    def __or__(self, nearer: "FileOptions") -> "FileOptions":
        return FileOptions(
            nearer.agency or self.agency,
            nearer.version or self.version,
            nearer.library or self.library,
            self.claims if nearer.claims is None else nearer.claims,
            {**self.metadata, **nearer.metadata},
        )


def readme_text(path: Path) -> tuple[str, list[Problem]]:
    """A README's text, and the warnings from decoding it."""
    source = Source(printable_path(path), read_file(path, regular_only=True))
    try:
        return source.text, [warning.within(source.name) for warning in source.warnings]
    except RegistryError as error:
        raise error.within(source.name) from None


class Manifest:
    """A folder's manifest. It must not be used if it has `problems`."""

    def __init__(self, folder: Path) -> None:
        self.name = printable_path(folder / MANIFEST)
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []
        # The real paths of the READMEs that it names.
        self.readmes: set[Path] = set()
        self._folder = folder
        self._check = MetadataCheck()
        self._top = FileOptions()
        self._tables: dict[str, FileOptions] = {}
        self._globs: list[str] = []
        self._unmatched: dict[str, int] = {}
        try:
            source = Source(self.name, read_file(folder / MANIFEST, regular_only=True))
            tables = _parsed(source.text)
        except RegistryError as error:
            self.problems += error.within(self.name).problems
        else:
            self.warnings += (warning.within(self.name) for warning in source.warnings)
            self._positions = TomlPositions(source.text)
            self._read(tables)

    def options_for(self, path: str) -> FileOptions:
        """For a path from its folder: the top level, each glob in turn, and then exact paths."""
        path, options = patterns.normalised(path), self._top
        for pattern in self._matching(path):
            self._unmatched.pop(pattern, None)
            options |= self._tables[pattern]
        return options

    @property
    def claims(self) -> list[ClaimText]:
        return [claim for table in self._tables.values() for claim in table.claims or ()]

    def unmatched(self) -> list[Problem]:
        """A warning for each table that names no file, whether that is being published or not."""
        paths = list(islice(self._files(), _MOST_FILES_SEARCHED)) if self._unmatched else []
        matched = {pattern for path in paths for pattern in self._matching(path)}
        warnings = []
        for pattern, line in self._unmatched.items():
            if pattern not in matched and not os.path.lexists(self._folder / pattern):
                near = difflib.get_close_matches(pattern, paths[:2000], 1)
                advice = f"; did you mean {printable_path(near[0])}?" if near else ""
                message = f"{quoted(pattern)} matches no file, so its table has no effect{advice}"
                warnings.append(Problem(message, line, file=self.name))
        return warnings

    def _matching(self, path: str) -> list[str]:
        exact = [name for name in patterns.with_folders(path) if name in self._tables]
        return [glob for glob in self._globs if patterns.matches(glob, path)] + exact

    def _files(self) -> Iterator[str]:
        for parent, folders, files in os.walk(self._folder):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            for name in sorted(files):
                yield patterns.normalised(os.path.relpath(Path(parent, name), self._folder))

    def _fault(self, path: KeyPath, message: str) -> None:
        self._check.faults.append((path, message))

    def _read(self, tables: dict[str, Any]) -> None:
        self._top = self._options(tables, (), _TOP_KEYS)
        files = tables.get("files", {})
        if not isinstance(files, dict):
            self._fault(("files",), 'files has a table for each path, as in [files."half.qasm"]')
            files = {}
        for pattern, table in files.items():
            self._add_table(pattern, table, ("files", pattern))
        for found, listed in (
            (self._check.faults, self.problems),
            (self._check.warnings, self.warnings),
        ):
            listed += (Problem(text, self._positions.line(at), 0, self.name) for at, text in found)
        self.problems.sort(key=lambda problem: (problem.file, problem.line))

    def _add_table(self, written: str, table: object, path: KeyPath) -> None:
        pattern = patterns.normalised(written)
        if not isinstance(table, dict):
            message = f"files has a table for each path, and {quoted(written)} is {kind_of(table)}"
            self._fault(path, f'{message}; start one as in [files."half.qasm"]')
        elif dotted := [k for k, v in table.items() if isinstance(v, dict) and k not in _FILE_KEYS]:
            self._fault(path, f'a path needs quotes; did you mean [files."{written}.{dotted[0]}"]?')
        elif pattern.split("/")[0] in ("..", ".") or PureWindowsPath(pattern).anchor:
            self._fault(path, f"{quoted(written)} is no path within the manifest's folder")
        else:
            # A file may have a name such as a[1].qc, and then its table is not for a1.qc too.
            if patterns.is_glob(pattern) and not os.path.lexists(self._folder / pattern):
                self._globs.append(pattern := patterns.normalised_glob(written))
            options = self._options(table, path, _FILE_KEYS)
            self._tables[pattern] = self._tables.get(pattern, FileOptions()) | options
            self._unmatched[pattern] = self._positions.line(path)

    def _options(self, table: dict[str, Any], path: KeyPath, keys: tuple[str, ...]) -> FileOptions:
        for key in [key for key in table if key not in keys]:
            message = unknown_key(key, keys)
            if key in ("claim", "claims", "library") and not path:
                message = f'{key} belongs in the table of a file, as in [files."half.qasm"]'
            elif isinstance(table[key], dict) and table[key].keys() & set(_FILE_KEYS):
                message = f"there is no table {quoted(key)}; keys stand at the top, or under "
                message += f'a file\'s path, as in [files."{key if "." in key else "half.qasm"}"]'
            self._fault((*path, key), message)
        known = {key: value for key, value in table.items() if key in keys}
        described = {key: value for key, value in known.items() if key in KEYS}
        if isinstance(readme := described.get("readme"), str) and readme:
            described["readme"] = self._readme(readme, (*path, "readme"))
        return FileOptions(
            **{k: self._name(known.get(k), (*path, k)) for k in ("agency", "version", "library")},
            claims=self._claims(known["claims"], (*path, "claims")) if "claims" in known else None,
            metadata=self._check.metadata(described, path),
        )

    def _name(self, value: object, path: KeyPath) -> str | None:
        key = path[-1]
        if value is None:
            return None
        if not isinstance(value, str):
            example = f'; write {key} = "{value}"' if isinstance(value, int | float) else ""
            self._fault(path, f"{key} is text in quotes, not {kind_of(value)}{example}")
            return None
        if key == "version":
            is_valid, rule = names.is_version, names.VERSION_RULE
            near = "".join(re.findall(r"\d+(?:\.\d+)*", value)[:1])
        else:
            is_valid, rule, near = names.is_name, names.NAME_RULE, names.as_name(value)
        if is_valid(value.strip()):
            return value.strip()
        advice = f"; did you mean {near}?" if value.strip() and is_valid(near) else ""
        self._fault(path, f"{key} {quoted(value)} is not valid: {rule}{advice}")
        return None

    def _claims(self, value: object, path: KeyPath) -> tuple[ClaimText, ...]:
        if not isinstance(value, list):
            self._fault(path, f'claims is a list, not {kind_of(value)}; write claims = ["..."]')
            return ()
        claims = []
        for position, text in enumerate(value):
            if isinstance(text, str):
                claims.append(ClaimText(text, self._positions.line((*path, position)), self.name))
            else:
                self._fault((*path, position), f"a claim is text in quotes, not {kind_of(text)}")
        return tuple(claims)

    def _readme(self, name: str, path: KeyPath) -> str:
        """A manifest may be a stranger's, so it may name no hidden or outside file."""
        if not name.isprintable():
            self._fault(path, "readme is the path of a file, such as README.md, and not its text")
            return ""
        folder, file = Path(os.path.realpath(self._folder)), self._folder / name.replace("\\", "/")
        real = Path(os.path.realpath(file))
        if not real.is_relative_to(folder) or PureWindowsPath(name).anchor:
            self._fault(path, f"readme {quoted(name)} leads out of the manifest's folder")
        elif any(part.startswith(".") for part in real.relative_to(folder).parts):
            self._fault(path, f"readme {quoted(name)} is hidden, and so is not published")
        else:
            try:
                text, warnings = readme_text(file)
            except RegistryError as error:
                present = list(islice(self._files(), 2000)) if isinstance(error, NotFound) else []
                spellings = {other.lower(): other for other in present}
                near = difflib.get_close_matches(name.lower(), spellings, 1)
                advice = f"; did you mean {printable_path(spellings[near[0]])}?" if near else ""
                self._fault(path, f"readme: {error.detail}{advice}")
            else:
                self.readmes.add(real)
                self.warnings += warnings
                return text
        return ""


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise Refused.at(1, "it is not TOML that can be read: it nests too deeply") from None
    except ValueError as error:
        # Before Python 3.14, only the message has the place.
        place = _PLACE.fullmatch(str(error))
        cause, line, column = place.groups() if place else (str(error), 1, 0)
        rows = text.rstrip().split("\n")
        number = min(int(line or len(rows)), len(rows))
        message = (
            f"it is not TOML: {cause[:1].lower()}{cause[1:200]}{_hint(rows[number - 1][:300])}"
        )
        raise Refused.at(number, message, int(column or 0)) from None


def _hint(row: str) -> str:
    if re.search("=\\s*\\[?\\s*[\u2018\u201c\u201e]", row):
        return '; use straight quotes, as in "text"'
    if "\N{NO-BREAK SPACE}" in row:
        return "; the line has a no-break space"
    if bare := re.fullmatch(r"""\s*(\w+)\s*[=:]\s*([^][{}"'#\s][^][{}"'#]{0,80})""", row):
        return f'; did you mean {bare[1]} = "{bare[2].strip()}"?'
    if bare := re.fullmatch(r"""\s*\[files\.([^"'\s]{1,200})\]\s*""", row):
        return f'; did you mean [files."{bare[1]}"]?'
    return "; write \\\\ for a backslash, or put the text in 'single quotes'" if "\\" in row else ""
