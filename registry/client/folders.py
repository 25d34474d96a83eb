"""Which files of a folder are documents, what their libraries are called, and what is left out."""

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from registry import formats
from registry.client.files import MANIFEST, printable_path
from registry.errors import RegistryError
from registry.formats.source import Source
from registry.model.names import MAX_NAME_LENGTH, as_name, folded

# Files that every project has, and nobody takes for circuits.
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|copying|notice|authors|changelog|citation)(\.(md|rst|txt|cff))?"
    r"|\.(git\w*|hg\w*|svn|ds_store)",
    re.IGNORECASE,
)
# The dot in `qft_0.5_before` starts no extension.
_EXTENSION = re.compile(r"\.[a-z][a-z0-9]{0,4}|\.[a-z]\w*~", re.IGNORECASE)
_SNIFFED_BYTES = 1 << 17
_NAMED_IN_A_WARNING = 50


class Folder:
    """A folder's documents, in a stable order. With `texts`, a `.txt` file may be one."""

    def __init__(self, path: Path, texts: bool) -> None:
        self.path = path
        self.documents: list[Path] = []
        self._sniffed = {"", ".qasm2", ".qasm3"} | ({".txt"} if texts else set())
        self._reasons: dict[Path, str] = {}
        for parent, folders, names in os.walk(path, onerror=self._unlisted):
            folders[:] = [name for name in folders if self._takes(Path(parent, name), True)]
            files = (Path(parent, name) for name in names)
            self.documents += [file for file in files if self._takes(file, False)]
        self.documents.sort()

    def relative(self, path: Path) -> str:
        return printable_path(path.relative_to(self.path).as_posix())

    def left_out(self, used: Collection[Path]) -> list[Path]:
        """What is no document, and not among the real paths `used` as includes and links."""
        return sorted(path for path in self._reasons if Path(os.path.realpath(path)) not in used)

    def warnings(self, used: Collection[Path]) -> list[str]:
        """One warning for all that is left out for the same reason."""
        groups = defaultdict(list)
        for path in self.left_out(used):
            groups[self._reasons[path]].append(self.relative(path))
        warnings = []
        for reason, names in sorted(groups.items()):
            listed = ", ".join(names[:_NAMED_IN_A_WARNING])
            if len(names) > _NAMED_IN_A_WARNING:
                listed += f" and {len(names) - _NAMED_IN_A_WARNING:,} more (--json lists all)"
            warnings.append(f"{printable_path(self.path)}: left out, {reason}: {listed}")
        return warnings

    def _unlisted(self, error: OSError) -> None:
        self._reasons[Path(error.filename)] = f"as unreadable ({error.strerror})"

    def _takes(self, path: Path, is_folder: bool) -> bool:
        is_paperwork = _PAPERWORK.fullmatch(path.name) or path.name == MANIFEST
        if path.name.startswith("."):
            reason = "as hidden"
        elif is_folder:
            reason = "as links to folders are not followed" if path.is_symlink() else ""
        elif os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113
            reason = "as no regular file"
        elif path.suffix.lower() in formats.EXTENSIONS:
            reason = ""
        elif is_paperwork:
            return False
        else:
            reason = self._why_no_document(path)
        if reason and not is_paperwork:
            self._reasons[path] = reason
        return not reason

    def _why_no_document(self, path: Path) -> str:
        if (extension := _extension(path)) not in self._sniffed:
            return f"as {printable_path(extension)} files are not read from a folder"
        try:
            with path.open("rb") as file:
                start = file.read(_SNIFFED_BYTES)
            formats.recognise(Source(path.name, _whole_characters(start)))
        except OSError as error:
            return f"as unreadable ({error.strerror})"
        except RegistryError:
            return "as the content is in no known format"
        return ""


def _extension(path: Path) -> str:
    suffix = path.suffix.lower()
    return suffix if suffix in formats.EXTENSIONS or _EXTENSION.fullmatch(suffix) else ""


def _whole_characters(start: bytes) -> bytes:
    """The start of a file, cut after a line feed so that it still decodes."""
    if len(start) < _SNIFFED_BYTES or b"\n" not in start:
        return start
    end = start.rindex(b"\n") + 1
    return start[: end + -end % 4] if b"\0" in start else start[:end]


def library_names(sources: Iterable[str], taken: Collection[str] = ()) -> dict[str, str]:
    """A name of its own for each path within a folder. `taken` has the folded names in use."""
    names, in_use = {}, set(taken)
    # Files nearest the top choose first, and of those the ones whose stem is a name as it stands.
    for source in sorted(sources, key=lambda s: (s.count("/"), as_name(_stem(s)) != _stem(s))):
        names[source] = next(name for name in _candidates(source) if folded(name) not in in_use)
        in_use.add(folded(names[source]))
    return names


def _stem(source: str) -> str:
    path = Path(source)
    return path.stem if _extension(path) else path.name


def _candidates(source: str) -> Iterator[str]:
    path, stem = Path(source), _stem(source)
    yield as_name(stem)
    yield as_name(".".join((*path.parent.parts, stem)))
    yield as_name(".".join(path.parts))
    for number in itertools.count(2):
        yield f"{as_name(stem)[: MAX_NAME_LENGTH - 10]}-{number}"
