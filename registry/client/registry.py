"""The client: one interface to a registry at a URL and to a database at hand."""

import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar, Unpack, cast

from registry import schemas
from registry.client import local_operations
from registry.client import schemas as reports
from registry.client.connection import Connection, Ref, as_urn, object_path
from registry.client.entries import Entry
from registry.client.manifests.cascade import ManifestCascade
from registry.client.publishing import BatchSender, as_folder
from registry.client.schemas import ReadOptions, SearchArguments
from registry.client.sources import LocalSource, Sources, as_list, identify
from registry.errors import RegistryError, Unavailable
from registry.model.names import Urn
from registry.schemas import Description, Page, Publication, ReleaseSummary, Summary

Progress = Callable[[int, int], None]
Row = TypeVar("Row")
WholePage = TypeVar("WholePage")
_POLL_SECONDS = 0.5
_NEWER_SEARCH_ARGUMENTS = ("library", "license", "author", "keyword", "grouped")


class PageItems(list[Row], Generic[Row, WholePage]):
    """The items of a page, as a list. `page` is all of it, as the command prints it."""

    def __init__(self, items: Iterable[Row], page: WholePage) -> None:
        super().__init__(items)
        self.page = page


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
        wait: bool = False,
        progress: Progress | None = None,
        **described: Unpack[reports.ManifestArguments],
    ) -> Publication:
        """Publishes files, folders, `Text`s, Qiskit circuits and QuECT machines as one batch."""
        if unknown := described.keys() - reports.ManifestArguments.__optional_keys__:
            raise TypeError(f"publish() has no argument {', '.join(sorted(unknown))}")
        names = {"agency": agency, "library": library, "version": version, "format": format}
        params = {**names, "with": as_list(with_libraries), "dry_run": dry_run}
        flags = {"agency": agency, "library": library, "version": version, **described}
        manifests = ManifestCascade(filter(None, map(as_folder, documents)), flags)
        sender = BatchSender(Sources(self.api, agency, format), manifests)
        publication = sender.publish(documents, params, progress)
        sender.add_remarks(publication)
        if wait and not dry_run:
            add_verdicts(self, publication)
        return publication

    def claim(
        self, ref: Ref, text: str, *, agency: str | None = None, wait: bool = False
    ) -> Publication:
        """Publishes a claim about any registered item, as a release of the claimant's own."""
        request = {"text": text, "agency": agency or ""}
        publication: Publication = self.api.call("POST", object_path(ref, "claims"), json=request)
        if wait:
            add_verdicts(self, publication)
        if wait and not self.api.url:
            # An operator may have no worker, and only verified items hold records.
            (made,) = self.claims(publication["releases"][0]["urn"], limit=1)["items"]
            for urn in filter(None, (made["subject"], made["other"])):
                self.verify(urn)
        return publication

    def yank(
        self, ref: Ref, reason: str = "", *, successor: "Ref | None" = None, undo: bool = False
    ) -> Description:
        """Hides a release from `latest`, searches and new references; `undo` brings it back."""
        path = object_path(ref, "yank")
        if undo:
            return cast(Description, self.api.call("DELETE", path))
        request = {"reason": reason, "successor": str(as_urn(successor)) if successor else None}
        return cast(Description, self.api.call("POST", path, json=request))

    def get(self, ref: Ref) -> Entry:
        """The release or item that a REF names."""
        return Entry(self.api, self.api.get(object_path(ref)))

    def list(
        self, *, agency: str | None = None, all_versions: bool = False, limit: int | None = None
    ) -> Page[ReleaseSummary]:
        """The latest release of each library."""
        page = self.api.get_all("/releases", limit, agency=agency, all_versions=all_versions)
        return cast(Page[ReleaseSummary], page)

    def versions(self, ref: Ref) -> Page[ReleaseSummary]:
        """A library's releases, highest first."""
        return cast(Page[ReleaseSummary], self.api.get_all(object_path(ref, "versions")))

    def diff(self, old: Ref, new: Ref) -> schemas.Difference:
        """What changed between two releases, or two items."""
        return cast(schemas.Difference, self.api.get(object_path(old, "diff"), to=str(as_urn(new))))

    def deps(self, ref: Ref, *, reverse: bool = False, limit: int | None = None) -> Page[Summary]:
        """What a release or item uses or, with `reverse`, what uses it."""
        path = object_path(ref, "dependents" if reverse else "references")
        return cast(Page[Summary], self.api.get_all(path, limit))

    def cite(self, ref: Ref, format: schemas.CitationFormat = "bibtex") -> str:
        """A citation of a release or item, with its exact version."""
        return self.api.send("GET", object_path(ref, "citation"), {"format": format}).text

    def claims(self, ref: Ref, *, limit: int | None = None) -> Page[schemas.ClaimEntry]:
        """An item's own claims and other agencies' claims about it, proved ones first."""
        return cast(Page[schemas.ClaimEntry], self.api.get_all(object_path(ref, "claims"), limit))

    def records(
        self,
        ref: Ref,
        by: schemas.Metric = "operations",
        *,
        everything: bool = False,
        limit: int | None = None,
    ) -> schemas.Records:
        """All that is proved to do an item's job and may hold a record `by` a metric, best first.

        With `everything`, those that may not hold one follow.
        """
        page = self.api.get_all(object_path(ref, "records"), limit, by=by, all=everything)
        return cast(schemas.Records, page)

    def query(
        self,
        expression: str,
        *,
        xquery: bool = False,
        variables: Mapping[str, Any] | None = None,
        all_versions: bool = False,
        explain: bool = False,
        limit: int | None = None,
    ) -> PageItems[schemas.Result, schemas.Results]:
        """Each result of an XPath or XQuery expression, as its `value` and its item's `urn`."""
        request = {
            "xquery" if xquery else "xpath": expression,
            "variables": dict(variables or {}),
            "all_versions": all_versions,
            "explain": explain,
        }
        page = self.api.collect(
            lambda paging: self.api.call("POST", "/query", json=request | paging), limit
        )
        return PageItems(page["items"], page)

    def search(
        self, words: str = "", *, limit: int | None = 100, **filters: Unpack[SearchArguments]
    ) -> PageItems[schemas.Hit, schemas.Hits]:
        """What has these words in its ID, name, description or metadata, best first."""
        if unknown := filters.keys() - SearchArguments.__optional_keys__:
            raise TypeError(f"search() has no filter {', '.join(sorted(unknown))}")
        page = self.api.get_all("/search", limit, q=words, **filters)
        if filters.get("assurance") and any("assurance" not in hit for hit in page["items"]):
            raise RegistryError(f"{self.api.url} runs an older qisreg, which has no assurances")
        unheeded = [name for name in _NEWER_SEARCH_ARGUMENTS if filters.get(name)]
        if unheeded and any("license" not in hit for hit in page["items"]):
            raise RegistryError(f"{self.api.url} runs an older qisreg, which ignores {unheeded[0]}")
        return PageItems(page["items"], page)

    def find(
        self, source: Any, *, limit: int | None = None, **options: Unpack[ReadOptions]
    ) -> schemas.Matches:
        """The registered gates and circuits that do what `source` does, cheapest first."""
        return Sources(self.api, **options).equivalents(source, limit)

    def validate(self, source: Any, **options: Unpack[ReadOptions]) -> reports.ValidationReport:
        """A report on a document, with every problem in it."""
        return local_operations.validate(Sources(self.api, **options), source)

    def convert(self, source: Any, to: str, **options: Unpack[ReadOptions]) -> reports.Conversion:
        """A file or a published item, written in the format `to`."""
        return local_operations.convert(Sources(self.api, **options), source, to)

    def run(
        self,
        source: Any,
        *,
        shots: int | None = None,
        seed: int | None = None,
        trace: local_operations.Trace | None = None,
        **options: Unpack[ReadOptions],
    ) -> schemas.Outcomes:
        """Simulates a gate, circuit or program here, and gives its outcomes."""
        return local_operations.run(Sources(self.api, **options), source, shots, seed, trace)

    def equivalent(
        self, left: Any, right: Any, **options: Unpack[ReadOptions]
    ) -> reports.ComparisonReport:
        """Whether the two do the same up to global phase: a check that is true if it passed."""
        return local_operations.compare(Sources(self.api, **options), left, right)

    def verify(
        self,
        source: Any,
        *,
        claims: str | Sequence[str] = (),
        timeout: float | None = 600,
        **options: Unpack[ReadOptions],
    ) -> reports.VerificationReport:
        """Waits for a published object's verdict. Anything else, and any claim, is checked here."""
        sources, named = Sources(self.api, **options), identify(source)
        if isinstance(named, LocalSource) or claims:
            return local_operations.verify(sources, named, as_list(claims))
        path = object_path(self.get(named), "verification")
        deadline = None if timeout is None else time.monotonic() + timeout
        pause = _POLL_SECONDS / 10
        while _is_pending(report := self.api.get(path)):
            if deadline is not None and time.monotonic() >= deadline:
                advice = "is the registry's worker running?"
                if report["verdict"] == "pending":
                    raise Unavailable(f"{named} has no verdict yet; {advice}")
                report["warnings"] = [f"the verdict is an older verifier's, not renewed; {advice}"]
                break
            if self.api.url:
                time.sleep(pause := min(pause * 1.5, _POLL_SECONDS))
            else:
                self._verify_here(report)
        return cast(reports.VerificationReport, report)

    def _verify_here(self, report: schemas.Verification) -> None:
        """Verifies the pending releases in this process, since an operator may have no worker."""
        from registry.worker.tasks import verify_now

        pending = [Urn.parse(item["urn"]).release for item in report["items"] if _is_pending(item)]
        verify_now(self.api.database, dict.fromkeys(pending))


def _is_pending(entry: Mapping[str, Any]) -> bool:
    """Whether a result is still to come. A 0.1.0 server has no assurance, and renews nothing."""
    return "pending" in (entry["verdict"], entry.get("assurance"))


def add_verdicts(
    registry: Registry, publication: Publication, progress: Progress = lambda done, total: None
) -> None:
    """Waits for the verdict and assurance of each release, and puts them in the publication."""
    for done, release in enumerate(publication["releases"], 1):
        report = registry.verify(release["urn"])
        release["verdict"], release["assurance"] = report["verdict"], schemas.assurance_in(report)
        progress(done, len(publication["releases"]))
