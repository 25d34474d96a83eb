"""The paths and globs by which a manifest names files."""

import posixpath
import re
import unicodedata
from fnmatch import fnmatchcase


def normalised(path: str) -> str:
    """One spelling of a relative path, whichever system wrote it or its letters."""
    return posixpath.normpath(unicodedata.normalize("NFC", path).replace("\\", "/"))


def is_glob(pattern: str) -> bool:
    return re.search(r"[*?[]", pattern) is not None


def normalised_glob(glob: str) -> str:
    """One spelling that keeps what a `./` at the start, or a `/` at the end, says."""
    written, shortest = glob.replace("\\", "/"), normalised(glob)
    is_anchored = "/" in written.rstrip("/")
    if is_anchored and "/" not in shortest:
        shortest = f"./{shortest}"
    if written.endswith("/"):
        return f"{shortest}/**" if is_anchored else f"**/{shortest}/**"
    return shortest


def with_folders(path: str) -> list[str]:
    """The folders that lead to a path, from the top, and then the path."""
    parts = path.split("/")
    return ["/".join(parts[:length]) for length in range(1, len(parts) + 1)]


def matches(glob: str, path: str) -> bool:
    """As in .gitignore: one with no `/` matches at any depth, and a folder with all it holds."""
    parts = path.split("/")
    # How many parts of the path the glob may have used up so far.
    reached = {0}
    for piece in glob.removeprefix("./").split("/") if "/" in glob else ["**", glob]:
        if piece == "**":
            reached = set(range(min(reached), len(parts) + 1))
        else:
            reached = {n + 1 for n in reached if n < len(parts) and fnmatchcase(parts[n], piece)}
        if not reached:
            return False
    return not glob.endswith("/**") or len(reached) > 1
