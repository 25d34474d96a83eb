"""The manifest that `init` writes, to be filled in."""

import json
from pathlib import Path

from registry.client.files import MANIFEST, printable_path
from registry.client.folders import Folder, library_names
from registry.errors import Conflict, RegistryError

_MOST_FILES = 20
_TOP = """\
# What `qisreg publish` and `qisreg harvest files` say of the files here and in the folders below.
# Every key is optional: take the # from those that you fill in. A release never changes.

# agency = "lab"
# version = "1.0"
# title = "Adders"
# description = "Ripple-carry adders without ancillas"
# authors = ["Example Lab"]  # or { name = "...", orcid = "...", affiliation = "..." }
# license = "Apache-2.0"  # an SPDX expression
# keywords = ["arithmetic"]
# references = ["arXiv:quant-ph/0410184", "doi:10.1000/example"]
# repository = "https://example.org/adders"
# readme = "README.md"

# A table is for a path or a glob. It takes any key above, and also `library` and `claims`.
# A claim says what the file's main circuit does, such as "[3] ^= [1] & [2]" or "TOFFOLI".
"""


def write_template(folder: Path) -> Path:
    """Writes a manifest that says nothing yet, with tables for the folder's first files."""
    path = folder / MANIFEST
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RegistryError(f"cannot make {printable_path(folder)}: {error.strerror}") from None
    listing = Folder(folder, texts=False)
    names = [listing.relative(file) for file in listing.documents] or ["half.qasm"]
    libraries = library_names(names)
    tables = (
        f"\n# [files.{json.dumps(name, ensure_ascii=False)}]\n"
        f'# library = "{libraries[name]}"\n# claims = []\n'
        for name in names[:_MOST_FILES]
    )
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(_TOP + "".join(tables))
    except FileExistsError:
        raise Conflict(f"{printable_path(path)} exists already, and is left as it is") from None
    except OSError as error:
        raise RegistryError(f"cannot write {printable_path(path)}: {error.strerror}") from None
    return path
