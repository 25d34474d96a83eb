"""The multipart body in which documents are sent, made one document at a time."""

import json
import secrets
from collections.abc import Iterable, Iterator

from registry.linking.uploads import Upload

_OPTIONS = ("agency", "library", "version", "format", "source", "linked", "links", "broken_links")


def multipart_body(uploads: Iterable[Upload]) -> tuple[str, Iterator[bytes]]:
    """The body's media type, and its chunks."""
    boundary = secrets.token_hex(24)

    def chunks() -> Iterator[bytes]:
        start = f"--{boundary}\r\nContent-Disposition: form-data; name="
        for upload in uploads:
            # The name travels as JSON, where it needs no escaping of its own.
            options = {name: value for name in _OPTIONS if (value := getattr(upload, name))}
            text = json.dumps(options | {"filename": upload.name})
            yield f'{start}"options"\r\n\r\n{text}\r\n{start}"file"; filename=""\r\n\r\n'.encode()
            yield upload.data
            yield b"\r\n"
        yield f"--{boundary}--\r\n".encode()

    return f"multipart/form-data; boundary={boundary}", chunks()
