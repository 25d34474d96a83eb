"""The client: one interface to a registry at a URL and to a database at hand."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from registry.client import offline
from registry.client.connection import Connection, object_path
from registry.client.entries import Entry
from registry.client.files import STDIN, Following, documents_under
from registry.client.sending import multipart
from registry.client.sources import Local, Reading, Sources, identify, upload_from
from registry.errors import Unavailable
from registry.linking.uploads import Upload
from registry.model.names import Urn
from registry.schemas import CheckEntry, Matches, Outcomes, Publication, Verification

Progress = Callable[[int, int], None]
_POLL_SECONDS = 0.5


class _Comparison(dict[str, Any]):
    """A plain dictionary would make `if registry.equivalent(a, b):` hold for any two items."""

    def __bool__(self) -> bool:
        return bool(self["verdict"] == "passed")


class Registry:
    """A registry at `url`; or, as its operator, the database at `database_url` or in `home`.

    With none of the three, the environment decides, as it does for the `qisreg` command.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        database_url: str | None = None,
        home: str | os.PathLike[str] | None = None,
    ) -> None:
        if url is None and database_url is None and home is None:
            url = os.environ.get("QISREG_REGISTRY", "").strip()
        token = (token or os.environ.get("QISREG_TOKEN", "")).strip()
        self.api = Connection(url, token, database_url, Path(home) if home else None)
        self.sources = Sources(self.api)

    def close(self) -> None:
        self.api.close()

    def __enter__(self) -> "Registry":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def publish(
        self,
        *documents: Any,
        agency: str | None = None,
        library: str | None = None,
        version: str | None = None,
        format: str | None = None,
        with_libraries: str | Sequence[str] = (),
        dry_run: bool = False,
        progress: Progress | None = None,
    ) -> Publication:
        """Publishes files, folders, `Text`s, Qiskit circuits and QuECT machines as one batch."""
        entries = _expanded(documents, library)
        paths = [entry for entry in entries if isinstance(entry, Path)]

        def registered(upload: Upload) -> Urn | None:
            return self.sources.published_as(upload, upload.agency or agency)

        def uploads() -> Iterator[Upload]:
            for done, entry in enumerate(entries, 1):
                yield upload_from(entry)
                if progress:
                    progress(done, len(entries))

        params = {"agency": agency, "library": library, "version": version, "format": format}
        publication: Publication = self.api.call(
            "POST",
            "/releases",
            params={**params, "with": _listed(with_libraries), "dry_run": dry_run},
            body=lambda: multipart(
                Following(paths, self.sources.locate, registered).all(uploads())
            ),
        )
        return publication

    def get(self, ref: str) -> Entry:
        """The release or item that a REF names."""
        return Entry(self.api, self.api.get(object_path(ref)))

    def query(
        self,
        expression: str,
        *,
        xquery: bool = False,
        variables: Mapping[str, Any] | None = None,
        all_versions: bool = False,
        limit: int | None = None,
    ) -> list[dict[str, Any]]:
        """Each result of an XPath or XQuery expression, as its `value` and its item's `urn`."""
        request = {
            "xquery" if xquery else "xpath": expression,
            "variables": dict(variables or {}),
            "all_versions": all_versions,
        }
        page = self.api.collect(
            lambda paging: self.api.call("POST", "/query", json=request | paging), limit
        )
        return list(page["items"])

    def search(
        self, words: str, *, limit: int | None = 100, **filters: Any
    ) -> list[dict[str, Any]]:
        """What has these words in its ID, name or description, best first."""
        return list(self.api.get_all("/search", limit, q=words, **filters)["items"])

    def find(self, source: Any, *, limit: int | None = None) -> Matches:
        """The registered gates and circuits that do what `source` does, cheapest first."""
        return self.sources.equivalents(source, Reading(), limit)

    def run(self, source: Any, *, shots: int | None = None, seed: int | None = None) -> Outcomes:
        """Simulates a gate, circuit or program here, and gives its outcomes."""
        return offline.run(self.sources, source, Reading(), shots, seed)

    def equivalent(self, left: Any, right: Any) -> CheckEntry:
        """Whether the two do the same up to global phase: a check that is true if it passed."""
        check = offline.compare(self.sources, left, right, Reading())[0]
        return cast(CheckEntry, _Comparison(check))

    def verify(
        self, source: Any, *, claims: str | Sequence[str] = (), timeout: float | None = 600
    ) -> Verification:
        """Waits for a published object's verdict. Anything else, and any claim, is checked here."""
        named = identify(source)
        if isinstance(named, Local) or claims:
            return offline.verify(self.sources, named, Reading(), _listed(claims))[0]
        path = object_path(self.get(str(named)).urn, "verification")
        deadline = None if timeout is None else time.monotonic() + timeout
        pause = _POLL_SECONDS / 10
        while (report := self.api.get(path))["verdict"] == "pending":
            if deadline is not None and time.monotonic() >= deadline:
                raise Unavailable(f"{named} has no verdict yet; is the registry's worker running?")
            if self.api.url:
                time.sleep(pause := min(pause * 1.5, _POLL_SECONDS))
            else:
                self._verify_here(report)
        verification: Verification = report
        return verification

    def _verify_here(self, report: Verification) -> None:
        """An operator may have no worker running, so does the jobs that it is waiting for."""
        from registry.worker.verifying import verify_now

        pending = [
            Urn.parse(i["urn"]).release for i in report["items"] if i["verdict"] == "pending"
        ]
        verify_now(self.api.database, dict.fromkeys(pending))


def _listed(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def _expanded(documents: Iterable[Any], library: str | None) -> list[Path | Upload]:
    """Paths stay paths, to be read one at a time. What cannot be read twice is read now."""
    entries: list[Path | Upload] = []
    for document in documents:
        if not isinstance(document, str | os.PathLike) or document == STDIN:
            entries.append(upload_from(document, library))
        elif os.path.isdir(document):  # noqa: PTH112 - Path's raises for a name that is too long.
            entries += documents_under(Path(document))
        elif os.path.isfile(document):  # noqa: PTH113
            entries.append(Path(document))
        else:
            entries.append(upload_from(document))
    return entries
