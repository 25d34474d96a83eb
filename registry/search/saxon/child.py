"""The part of a query's evaluation that runs in a confined child, which keeps documents parsed."""

import contextlib
import itertools
import json
import re
import resource
import signal
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from registry.errors import RegistryError
from registry.formats.source import NOT_IN_XML
from registry.schemas import Result
from registry.search import canonical_bytes, result_pages
from registry.search.xquery.query import FUNCTIONS, NAMESPACES
from registry.search.xquery.rewriter import RESULTS, registry_functions, scope_variable
from registry.settings import QUERY_SECONDS

_FEATURES = {"allowedProtocols": "none", "allow-external-functions": "false"}
_RESULTS_AT_ONCE = 50
_GRACE_SECONDS = 5
_SIDE_CACHE_DIVISOR = 16
_RENDERER = """
declare function local:text($item) {
  typeswitch ($item)
    case xs:anyAtomicType | attribute() | text() | namespace-node() return string($item)
    case node() return serialize($item)
    default return
      try { serialize($item, map {'method': 'json'}) }
      catch * { serialize($item, map {'method': 'adaptive'}) }
};
function ($results, $first, $count) {
  serialize(array {
    count($results(1)),
    for $item in subsequence($results(1), $first, $count)
    let $node := $item[. instance of node()]
    return [local:text($item), reg:urn($node), exists($node/(self::* | self::document-node()))]
  }, map {'method': 'json'})
}
"""
_ENTITIES = {b"&amp;": b"&#38;", b"&lt;": b"&#60;", b"&gt;": b"&#62;", b"&quot;": b"&#34;"}
_REFERENCE = re.compile("&#(x[0-9A-Fa-f]+|34);")
_AS_CANONICAL = {"34": "&quot;", "x9": "&#9;", "xA": "&#10;", "xD": "&#13;"}


class ScopeRelease(NamedTuple):
    """A release for Saxon to parse. These sort into the scope's order."""

    id: int
    urn: str
    kind: str
    sha256: str
    size: int


@dataclass(frozen=True)
class QueryJob:
    """One page of a query. All its pages share a `key`. `scopes` has the releases for each root."""

    key: str
    text: str
    variables: dict[str, Any]
    scopes: list[list[ScopeRelease]]
    facts: str
    metadata: str
    offset: int
    limit: int


class SaxonError(RegistryError):
    """A query that Saxon rejects. The detail is Saxon's own report, not yet fit for a user."""


class _DocumentCache:
    """Parsed releases. Saxon orders documents by when it parsed them, so that order is kept."""

    def __init__(self) -> None:
        self.documents: dict[ScopeRelease, list[Any]] = {}

    def missing(self, wanted: Sequence[ScopeRelease]) -> Sequence[ScopeRelease]:
        """The releases to parse: all from the first that is absent or out of order."""
        held = iter(self.documents)  # `in` consumes it, and so tests the order too.
        return list(itertools.dropwhile(lambda release: release in held, wanted))

    def make_room(
        self, wanted: Sequence[ScopeRelease], missing: Sequence[ScopeRelease], room: int
    ) -> None:
        for release in missing:
            self.documents.pop(release, None)
        room -= _total_size((*self.documents, *missing))
        needed = set(wanted)
        for release in [release for release in self.documents if release not in needed]:
            if room < 0:
                del self.documents[release]
                room += release.size


class _SaxonSession:
    """The one Saxon processor of this process, locked down, with its caches."""

    def __init__(self) -> None:
        # Imported here, so that the parent can name this module's functions without loading it.
        import saxonche

        self.library = saxonche
        self.saxon = saxonche.PySaxonProcessor(license=False)
        for name, value in _FEATURES.items():
            self.saxon.set_configuration_property(f"http://saxon.sf.net/feature/{name}", value)
        self.renderer = self.run(registry_functions() + _RENDERER, {}).get_function_value()
        # A few candidates go in the side cache, so that the whole scope stays in order in the main.
        self.main, self.side = _DocumentCache(), _DocumentCache()
        self.in_use = self.main
        # The key and the results of the last job, which serve its further pages.
        self.last: tuple[str, Any] | None = None
        # From here on this process can open no file or socket, whatever Saxon may allow.
        resource.setrlimit(resource.RLIMIT_NOFILE, (0, 0))

    def run(self, text: str, parameters: dict[str, Any]) -> Any:
        processor = self.saxon.new_xquery_processor()
        for prefix, uri in NAMESPACES.items():
            processor.declare_namespace(prefix, uri)
        for name, value in parameters.items():
            processor.set_parameter(name, value)
        return processor.run_query_to_value(query_text=text, encoding="UTF-8").head

    def parse(self, release: ScopeRelease, form: bytes) -> list[Any]:
        builder = self.saxon.new_document_builder()
        builder.set_base_uri(release.urn)
        # Saxon's parser limits the number of entity references, but not of character references.
        for entity, character in _ENTITIES.items():
            form = form.replace(entity, character)
        texts = canonical_bytes.documents(form, release.kind)
        return [builder.parse_xml(xml_text=text, encoding="UTF-8") for text in texts]

    def sequence(self, members: Sequence[Any]) -> Any:
        if not members:
            return self.saxon.empty_sequence()
        value = self.library.PyXdmValue(self.saxon)
        for member in members:
            value.add_xdm_item(member)
        return value

    def atomic(self, value: str | float) -> Any:
        if isinstance(value, str):
            return self.saxon.make_string_value(value, encoding="UTF-8")
        kind = {bool: "boolean", int: "integer", float: "double"}[type(value)]
        return self.saxon.make_atomic_value(kind, json.dumps(value))

    def parameters(self, job: QueryJob) -> dict[str, Any]:
        values = {f"{{{FUNCTIONS}}}facts-json": self.atomic(job.facts)}
        values[f"{{{FUNCTIONS}}}metadata-json"] = self.atomic(job.metadata)
        for number, releases in enumerate(job.scopes):
            held = [document for release in releases for document in self.in_use.documents[release]]
            values[scope_variable(number)] = self.sequence(held)
        for name, value in job.variables.items():
            members = value if isinstance(value, list) else [value]
            values[name] = self.sequence([self.atomic(member) for member in members])
        return values

    def render(self, results: Any, offset: int, count: int) -> tuple[int, list[Result]]:
        """The number of all the results, and `count` of them as text."""
        arguments = [results, self.atomic(offset + 1), self.atomic(count)]
        text = self.renderer.call(arguments).head.get_string_value(encoding="UTF-8")
        total, *rendered = json.loads(text)
        return total, [
            {"value": _REFERENCE.sub(_as_canonical, value) if is_markup else value, "urn": urn}
            for value, urn, is_markup in rendered
        ]


_session = cache(_SaxonSession)


def _as_canonical(reference: re.Match[str]) -> str:
    """A character reference as the canonical form spells it, so that both methods answer alike."""
    return _AS_CANONICAL.get(reference[1]) or chr(int(reference[1][1:], 16))


def prepare(wanted: Sequence[ScopeRelease], room: int) -> tuple[Sequence[ScopeRelease], int]:
    """Makes room for releases. Gives those to `load`, and the bytes of XML then kept parsed."""
    session = _session()
    session.in_use = session.main
    missing = session.main.missing(wanted)
    if missing and _total_size(wanted) <= room // _SIDE_CACHE_DIVISOR:
        session.in_use, room = session.side, room // _SIDE_CACHE_DIVISOR
        missing = session.side.missing(wanted)
    if missing:
        session.in_use.make_room(wanted, missing, room)
    return missing, _total_size((*session.main.documents, *session.side.documents, *missing))


def _total_size(releases: Iterable[ScopeRelease]) -> int:
    return sum(release.size for release in releases)


def load(batch: Sequence[tuple[ScopeRelease, bytes]]) -> None:
    """Parses releases, each given with its compressed canonical form."""
    session = _session()
    for release, deflated in batch:
        form = zlib.decompress(deflated)
        try:
            parsed = session.parse(release, form)
        except session.library.PySaxonApiError:
            # Saxon's parser has limits that ours has not. One release must not stop every query.
            plain = NOT_IN_XML.sub("\ufffd", canonical_bytes.without_foreign(form, b"").decode())
            parsed = session.parse(release, plain.encode())
        session.in_use.documents[release] = parsed


def evaluate(job: QueryJob) -> tuple[list[Result], int]:
    """One page of results, and the number of them all."""
    session = _session()
    try:
        with _deadline():
            if not (job.offset and session.last and session.last[0] == job.key):
                session.last = None
                session.last = job.key, session.run(job.text, session.parameters(job))
            results = session.last[1]
            total, _ = session.render(results, 0, 0)
            RESULTS.check(total, "the query has too many results")
            stop = min(total, job.offset + job.limit)
            return result_pages.fill(_rendered(results, job.offset, stop), job.limit), total
    except session.library.PySaxonApiError as error:
        # Saxon has one exception type, so only its text can tell.
        if "OutOfMemoryError" in str(error):
            raise MemoryError from None
        raise SaxonError(str(error)) from None


def _rendered(results: Any, start: int, stop: int) -> Iterator[Result]:
    for offset in range(start, stop, _RESULTS_AT_ONCE):
        yield from _session().render(results, offset, min(_RESULTS_AT_ONCE, stop - offset))[1]


@contextlib.contextmanager
def _deadline() -> Iterator[None]:
    """Ends this process even if the parent is gone. No thread can, while Saxon holds the GIL."""
    signal.alarm(QUERY_SECONDS.value + _GRACE_SECONDS)
    try:
        yield
    finally:
        signal.alarm(0)
