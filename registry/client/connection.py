"""Requests to the API, local or remote, with problem documents turned back into errors."""

import atexit
import secrets
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias
from urllib.parse import quote

from registry import VERSION, errors
from registry.errors import Busy, Forbidden, RegistryError, Unavailable
from registry.linking.addresses import API
from registry.linking.uploads import Upload
from registry.model.names import Urn

if TYPE_CHECKING:
    import httpx

    from registry.client.entries import Entry
    from registry.store.database import Database

_BUSY_ATTEMPTS = 6
_LONGEST_WAIT_SECONDS = 30
_PAGE_SIZE = 1000
_NO_OPTIONS = ("name", "data", "includes", "metadata", "claims", "path", "folder")
_OPTIONS = [field.name for field in fields(Upload) if field.name not in _NO_OPTIONS]

Ref: TypeAlias = "str | Urn | Entry"


def as_urn(ref: Ref) -> Urn:
    if isinstance(ref, Urn):
        return ref
    return Urn.parse(ref if isinstance(ref, str) else ref.urn)


def object_path(ref: Ref, part: str = "") -> str:
    urn = quote(str(as_urn(ref)), safe=":*")
    return f"/objects/{urn}/{part}".rstrip("/")


class Connection:
    """A connection to the API, at a URL or in this process. It opens at the first request."""

    def __init__(
        self, url: str | None, token: str | None, database_url: str | None, home: Path | None
    ) -> None:
        if url and not url.lower().startswith(("http://", "https://")):
            raise RegistryError(f"{url!r} is no registry URL; it starts with http:// or https://")
        if token and not (token.isascii() and token.isprintable()):
            raise errors.Unauthorized("the token has characters that no token has")
        self.url = url and url.rstrip("/").removesuffix(API)
        self.token = token
        self._lock = threading.Lock()
        self._database_url = database_url
        self._home = home
        self._client: httpx.Client | None = None
        self._database: Database | None = None

    def close(self) -> None:
        if self._client is not None:
            client, self._client, self._database = self._client, None, None
            atexit.unregister(self.close)
            client.close()

    def operator_only(self) -> None:
        """Refuses if the registry is reached by its URL."""
        if self.url:
            raise Forbidden(
                "only the operator can do this, with the database itself: run it on the registry's "
                "host, with QISREG_HOME or QISREG_DATABASE_URL and without --registry"
            )

    @property
    def database(self) -> "Database":
        self.operator_only()
        self._http_client()
        assert self._database is not None
        return self._database

    def _http_client(self) -> "httpx.Client":
        with self._lock:
            if self._client is None:
                self._client = self._open()
                atexit.register(self.close)
            return self._client

    def _open(self) -> "httpx.Client":
        import httpx

        if self.url:
            headers = {"User-Agent": f"qisreg/{VERSION}"}
            headers |= {"Authorization": f"Bearer {self.token}"} if self.token else {}
            timeout = httpx.Timeout(600, connect=10)
            return httpx.Client(base_url=self.url + API, headers=headers, timeout=timeout)
        from registry.client.transport import InProcessTransport

        transport = InProcessTransport(self._database_url, self._home)
        self._database = transport.database
        return httpx.Client(base_url=f"http://operator{API}", transport=transport, trust_env=False)

    def send(
        self,
        method: str,
        path: str,
        params: Mapping[str, Any] | None = None,
        json: Any = None,
        documents: Callable[[], Iterable[Upload]] | None = None,
    ) -> "httpx.Response":
        """Makes a request, and tries again a few times while the registry is busy.

        `documents` gives those of the body, afresh for each attempt.
        """
        import httpx

        # By identity, since 0 equals False and must be sent.
        query = {k: v for k, v in (params or {}).items() if v is not None and v is not False}
        boundary = secrets.token_hex(24) if documents else ""
        headers = {"Content-Type": f"multipart/form-data; boundary={boundary}"} if documents else {}
        attempts = 0
        while True:
            content = _multipart(documents(), boundary) if documents else None
            try:
                response = self._http_client().request(
                    method, path, params=query, json=json, content=content, headers=headers
                )
            except httpx.InvalidURL as error:
                raise RegistryError(f"the request cannot be made: {error}") from None
            except UnicodeError:
                raise RegistryError("an argument is not valid text") from None
            except httpx.HTTPError as error:
                raise Unavailable(f"cannot reach the registry at {self.url}: {error}") from None
            if response.is_success:
                return response
            attempts += 1
            failure = self._error(response)
            if not isinstance(failure, Busy) or attempts == _BUSY_ATTEMPTS:
                raise failure
            wait = response.headers.get("Retry-After", "")
            time.sleep(min(int(wait) if wait.isdecimal() else 1, _LONGEST_WAIT_SECONDS))

    def call(self, method: str, path: str, **request: Any) -> Any:
        response = self.send(method, path, **request)
        try:
            return response.json()
        except ValueError:
            raise Unavailable(f"{self.url} does not answer as a qisreg registry does") from None

    def get(self, path: str, **params: Any) -> Any:
        return self.call("GET", path, params=params)

    def collect(self, ask: Callable[[dict[str, Any]], Any], limit: int | None = None) -> Any:
        """Follows pages, up to `limit` entries, and gives them as one page.

        `ask` makes one request, given the paging arguments.
        """
        whole = ask({"limit": _PAGE_SIZE if limit is None else min(limit, _PAGE_SIZE)})
        while whole["next"] and (limit is None or len(whole["items"]) < limit):
            wanted = _PAGE_SIZE if limit is None else min(limit - len(whole["items"]), _PAGE_SIZE)
            page = ask({"limit": wanted, "cursor": whole["next"]})
            whole["items"] += page["items"]
            whole["next"] = page["next"]
            if "unchecked" in page:
                whole["unchecked"] = max(whole["unchecked"], page["unchecked"])
        return whole

    def get_all(self, path: str, limit: int | None = None, **params: Any) -> Any:
        return self.collect(lambda paging: self.get(path, **params, **paging), limit)

    def _error(self, response: "httpx.Response") -> RegistryError:
        try:
            error = errors.from_document(response.json(), response.status_code)
        except (ValueError, KeyError, TypeError, AttributeError):
            answer = f"{self.url} answered {response.status_code} {response.reason_phrase}"
            if response.is_redirect:
                answer += f"; use {response.headers['Location'].partition(API)[0]}"
            known = {413: errors.TooLarge, 429: Busy}
            error = known.get(response.status_code, Unavailable)(answer)
        return error


def _multipart(uploads: Iterable[Upload], boundary: str) -> Iterator[bytes]:
    """The body in which documents are sent, made one document at a time."""
    start = f"--{boundary}\r\nContent-Disposition: form-data; name="
    for upload in uploads:
        for path, data in upload.includes.items():
            yield f"{start}\"include\"; filename*=UTF-8''{quote(path, safe='')}\r\n\r\n".encode()
            yield data
            yield b"\r\n"
        # Not among the options, where an older server would pass over them in silence.
        if upload.metadata:
            yield f'{start}"metadata"\r\n\r\n{dumps(upload.metadata)}\r\n'.encode()
        if upload.claims:
            claims = dumps([claim._asdict() for claim in upload.claims])
            yield f'{start}"claims"\r\n\r\n{claims}\r\n'.encode()
        # The name travels as JSON, where it needs no escaping of its own.
        options = {name: value for name in _OPTIONS if (value := getattr(upload, name))}
        text = dumps(options | {"filename": upload.name})
        yield f'{start}"options"\r\n\r\n{text}\r\n{start}"file"; filename=""\r\n\r\n'.encode()
        yield upload.data
        yield b"\r\n"
    yield f"--{boundary}--\r\n".encode()
