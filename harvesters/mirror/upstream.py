"""The HTTP client for an upstream registry, with retries and limits on time and size."""

import re
import threading
import time
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from urllib.parse import urlsplit

import httpx
from pydantic import TypeAdapter, ValidationError

from registry import VERSION
from registry.confinement import Interrupted
from registry.errors import NotFound, Refused, RegistryError, Unavailable
from registry.federation.mirrors import BLOBS_AT_ONCE
from registry.linking.addresses import API
from registry.schemas import Changes
from registry.settings import Setting
from registry.store.blobs import MIRRORED_BYTES
from registry.store.paging import MAX_LIMIT

TIMEOUT = Setting(
    "QISREG_MIRROR_TIMEOUT_SECONDS", 15, "Silence after which an upstream has stalled"
)
BACKOFF = Setting("QISREG_MIRROR_BACKOFF_SECONDS", 1, "First wait before asking an upstream again")
_ATTEMPTS = 3
# A longer wait than this ends the sync, and puts the next one off instead.
_LONGEST_WAIT_SECONDS = 60
_SLOWEST_BYTES_PER_SECOND = 10_000
_CHANGES = TypeAdapter(Changes)
_FRAME = re.compile(rb"([0-9a-f]{64}) ([0-9]{1,12})\n")


class UpstreamFailed(Unavailable):
    """A request to the upstream failed. `wait` is its `Retry-After`, in seconds."""

    wait: float | None = None


def checked_url(url: str) -> str:
    try:
        parts = urlsplit(url.strip())
        is_plain = parts.hostname and not (parts.username or parts.query or parts.fragment)
    except ValueError:
        is_plain = False
    if not is_plain or parts.scheme not in ("http", "https") or not url.isprintable():
        raise Refused(f"{url!r} is no registry URL; write one such as https://registry.example")
    return parts.geturl().rstrip("/").removesuffix(API)


class Upstream:
    def __init__(self, url: str, stop: threading.Event | None = None) -> None:
        self._url = url
        self._stop = stop or threading.Event()
        # Content is compressed already, and an encoded body could grow past any limit unseen.
        headers = {"User-Agent": f"qisreg/{VERSION} (mirror)", "Accept-Encoding": "identity"}
        self._client = httpx.Client(headers=headers, timeout=TIMEOUT.number)

    def close(self) -> None:
        self._client.close()

    def changes(self, after: int, limit: int = MAX_LIMIT) -> Changes:
        body = self._get("/changes", {"after": str(after), "limit": str(limit)}, _ATTEMPTS)
        try:
            return _CHANGES.validate_json(body, strict=True)
        except ValidationError:
            fault = "its change log is cut short or malformed, or it is no qisreg registry"
            raise UpstreamFailed(f"{self._url}: {fault}") from None

    def blobs(self, digests: Collection[str]) -> Iterator[tuple[str, bytes | RegistryError]]:
        wanted = list(digests)
        for start in range(0, len(wanted), BLOBS_AT_ONCE):
            chunk = wanted[start : start + BLOBS_AT_ONCE]
            try:
                yield from self._request_blobs(chunk, _ATTEMPTS)
            except UpstreamFailed as error:
                if error.wait is not None:
                    raise
                yield from self._one_by_one(chunk)

    def _one_by_one(self, digests: list[str]) -> Iterator[tuple[str, bytes | RegistryError]]:
        """Fetches blobs singly, so that one bad release does not stop the rest."""
        for digest in digests:
            try:
                yield from self._request_blobs([digest], 1)
            except UpstreamFailed as error:
                # This raises if the upstream as a whole is down, and not just this blob.
                self._get("/blobs", {"sha256": "0" * 64}, 1)
                yield digest, error

    def _request_blobs(
        self, digests: list[str], attempts: int
    ) -> list[tuple[str, bytes | RegistryError]]:
        body = self._get("/blobs", {"sha256": ",".join(digests)}, attempts)
        found, at = {}, 0
        while at < len(body):
            frame = _FRAME.match(body, at)
            if frame is None or (at := frame.end() + int(frame[2])) > len(body):
                raise UpstreamFailed(f"{self._url} sent content that is altered or cut short")
            found[frame[1].decode()] = body[frame.end() : at]
        missing = NotFound("the upstream did not send its content")
        return [(digest, found.get(digest, missing)) for digest in digests]

    def _get(self, path: str, params: dict[str, str], attempts: int) -> bytes:
        for attempt in range(attempts - 1):
            try:
                return self._get_once(path, params)
            except UpstreamFailed as error:
                wait = max(error.wait or 0, BACKOFF.number * 2**attempt)
                if wait > _LONGEST_WAIT_SECONDS:
                    raise
                self._stop.wait(wait)
        return self._get_once(path, params)

    def _get_once(self, path: str, params: dict[str, str]) -> bytes:
        if self._stop.is_set():
            raise Interrupted
        try:
            with self._client.stream("GET", self._url + API + path, params=params) as response:
                if response.status_code != httpx.codes.OK:
                    raise self._refusal(response)
                return self._body(response)
        except httpx.TimeoutException:
            raise UpstreamFailed(TIMEOUT.exceeded(f"{self._url} stalled, and timed out")) from None
        except httpx.RemoteProtocolError as error:
            raise UpstreamFailed(f"{self._url} cut its answer short: {error}") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise UpstreamFailed(f"cannot reach {self._url}: {error}") from None

    def _body(self, response: httpx.Response) -> bytes:
        body, started = bytearray(), time.monotonic()
        for chunk in response.iter_raw():
            body += chunk
            if self._stop.is_set():
                raise Interrupted
            if len(body) > MIRRORED_BYTES.value:
                raise UpstreamFailed(MIRRORED_BYTES.exceeded(f"{self._url} sent too much at once"))
            if time.monotonic() - started > TIMEOUT.number + len(body) / _SLOWEST_BYTES_PER_SECOND:
                raise httpx.ReadTimeout("too slow")
        return bytes(body)

    def _refusal(self, response: httpx.Response) -> UpstreamFailed:
        status = response.status_code
        message = f"{self._url} answered {status} {httpx.codes.get_reason_phrase(status)}"
        wait = _seconds(response.headers.get("Retry-After", ""))
        error = UpstreamFailed(message + (f", and asks for a wait of {wait:.0f} s" if wait else ""))
        error.wait = 0 if wait is None and status == httpx.codes.TOO_MANY_REQUESTS else wait
        return error


def _seconds(retry_after: str) -> float | None:
    """The wait that a `Retry-After` header asks for, as seconds or a date; a day at most."""
    try:
        if retry_after.strip().isdecimal():
            seconds = float(retry_after)
        else:
            seconds = (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError, OverflowError):
        return None
    return min(max(seconds, 0), 86_400)
