"""Input files, and the decoding of their bytes into text."""

import codecs
import posixpath
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePosixPath
from typing import Protocol

from registry.errors import Problem, Refused, RegistryError, TooLarge
from registry.model.names import as_name
from registry.settings import DOCUMENT_BYTES, NESTING

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARATION = re.compile(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']\s*([\w.:-]+)\s*[\"']")
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_CP1252_HANDLER = "qisreg-cp1252"


def _decode_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Decodes only the invalid bytes, so that one of them does not garble a UTF-8 file."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_CP1252_HANDLER, _decode_as_cp1252)


def check_size(size: int, name: str) -> None:
    if size > DOCUMENT_BYTES.value:
        message = DOCUMENT_BYTES.exceeded(f"the document is too large, at {size:,} bytes or more")
        raise TooLarge.of([Problem(message, file=name)])


class IncludedFiles(Protocol):
    """Files by their paths from a document's folder. Getting one may raise why it is refused."""

    def __contains__(self, path: str, /) -> bool: ...

    def __getitem__(self, path: str, /) -> bytes: ...


@dataclass(frozen=True)
class Source:
    """A file's content. `name` is never opened: it serves messages and recognising the format."""

    name: str
    data: bytes
    library: str | None = None
    # For stored canonical forms, which are exempt from limits: one may outgrow its document.
    trusted: bool = False
    includes: IncludedFiles = field(default_factory=dict[str, bytes])
    # Of an included file: its key in `includes`, and the names of the files that led to it.
    path: str = ""
    includers: tuple[str, ...] = ()

    @property
    def stem(self) -> str:
        """The ID for what the file leaves unnamed: the library asked for, or the file's stem."""
        stem = self.library or PurePosixPath(_forward(self.name)).stem
        return as_name(stem if stem.strip("-<> ") else "document")

    @property
    def text(self) -> str:
        """Decoded, with no byte-order mark or end padding, and with lines ending in \\n."""
        return self._decoded[0]

    @property
    def warnings(self) -> tuple[Problem, ...]:
        return self._decoded[1]

    def include(self, name: str) -> "Source":
        """The file that this one includes as `name`. A refusal has no line: the caller knows it."""
        path, found = self._included_path(name), self.included_name(name)
        includers = (*self.includers, self.name)
        if found in (posixpath.normpath(_forward(includer)) for includer in includers):
            raise Refused(f"{name[:200]} includes itself")
        if len(includers) > NESTING.value:
            raise Refused(NESTING.exceeded("includes are nested too deeply"))
        try:
            data = self.includes[path]
        except KeyError:
            raise Refused(
                f"cannot include {name[:200]}: it did not come with the document"
            ) from None
        except RegistryError as error:
            raise Refused(f"cannot include {name[:200]}: {error.detail}") from None
        return replace(self, name=found, data=data, path=path, includers=includers)

    def included_name(self, name: str) -> str:
        """What `include(name)` would be called, which is the same however a file is reached."""
        return _beside(self._document, self._included_path(name))

    @property
    def _document(self) -> str:
        return self.includers[0] if self.includers else self.name

    def _included_path(self, name: str) -> str:
        """An include is looked for beside this file, and then beside the document."""
        paths = _beside(self.path, name), _beside("", name)
        own = posixpath.basename(_forward(self._document))
        return next((path for path in paths if path == own or path in self.includes), paths[0])

    @cached_property
    def _decoded(self) -> tuple[str, tuple[Problem, ...]]:
        if self.trusted:
            return self.data.decode(), ()
        check_size(len(self.data), self.name)
        encoding = _detect_encoding(self.data)
        warnings: tuple[Problem, ...] = ()
        try:
            text = self.data.decode(encoding)
        except UnicodeDecodeError as error:
            line = self.data[: error.start].decode(encoding, "replace").count("\n") + 1
            fault = f"byte 0x{self.data[error.start]:02x} is not valid {encoding.upper()}"
            if encoding not in ("utf-8", "ascii") or self.data.startswith(codecs.BOM_UTF8):
                raise Refused.at(line, f"{fault}; the file is damaged or cut short") from None
            text = self.data.decode("utf-8", _CP1252_HANDLER)
            advice = "read as Windows-1252; if that is wrong, save the file as UTF-8"
            warnings = (Problem(f"{fault}, so such bytes were {advice}", line),)
        return _normalise(text), warnings


def _forward(path: str) -> str:
    return path.replace("\\", "/")


def _beside(file: str, name: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(_forward(file)), _forward(name)))


def _detect_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Every notation starts in ASCII, so wide encodings show by where their zero bytes fall.
    zeros = tuple(byte == 0 for byte in data[:4])
    wide = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    if zeros in wide:
        return wide[zeros]
    declared = _DECLARATION.match(data[:1024])
    if declared is None:
        return "utf-8"
    name = declared[1].decode()
    try:
        readable = b"<?xml".decode(name, "ignore") == "<?xml"
        encoding = codecs.lookup(name).name
    except (LookupError, UnicodeError):
        raise Refused.at(1, f"the encoding {name} is unknown; save the file as UTF-8") from None
    # An editor that saves as UTF-8 leaves a declaration of UTF-16 standing.
    return encoding if readable and "escape" not in encoding and encoding != "idna" else "utf-8"


def _normalise(text: str) -> str:
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\f", " ").replace("\v", " ")
    if control := NOT_IN_XML.search(text):
        message = f"the control character U+{ord(control[0]):04X} has no place in a text file"
        raise refusal_at(text, control.start(), message)
    return text


def refusal_at(text: str, offset: int, message: str) -> Refused:
    """An error at the line and column of an offset into a text."""
    column = offset - text.rfind("\n", 0, offset)
    return Refused.at(text.count("\n", 0, offset) + 1, message, column)
