"""The transport that calls a database's API in this process, as its operator."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import httpx
from werkzeug.test import run_wsgi_app

from registry.catalog.bootstrap import open_registry
from registry.web.application import create_api


class InProcessTransport(httpx.BaseTransport):
    """A WSGI transport that, unlike httpx's own, streams: a batch need not fit in memory."""

    def __init__(self, database_url: str | None, home: Path | None) -> None:
        self.database = open_registry(database_url, home)
        self._app = create_api(self.database, is_operator=True)

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        assert isinstance(request.stream, httpx.SyncByteStream)
        body = _RequestStream(iter(request.stream))
        environ: dict[str, Any] = {
            "REQUEST_METHOD": request.method,
            "PATH_INFO": request.url.path.encode().decode("latin-1"),
            "QUERY_STRING": request.url.query.decode(),
            "CONTENT_TYPE": request.headers.get("Content-Type", ""),
            "SERVER_NAME": request.url.host,
            "SERVER_PORT": "80",
            "wsgi.url_scheme": "http",
            "wsgi.input": io.BufferedReader(body),
            "wsgi.input_terminated": True,
        }
        chunks, status, headers = run_wsgi_app(self._app, environ, buffered=True)
        if body.failure is not None:
            raise body.failure
        return httpx.Response(int(status[:3]), headers=list(headers), content=b"".join(chunks))

    def close(self) -> None:
        self._app.extensions["qisreg"].close()
        self.database.close()


class _RequestStream(io.RawIOBase):
    """A request's body as a file. If making it fails, it is cut short, as over a network."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self.failure: Exception | None = None
        self._chunks = chunks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            while not self._rest:
                self._rest = memoryview(next(self._chunks))
        except StopIteration:
            return 0
        except Exception as error:
            self.failure = error
            return 0
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count
