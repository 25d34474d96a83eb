"""Evaluates queries with Saxon. This runs only in a confined child, which keeps its documents."""

import contextlib
import itertools
import json
import re
import resource
import signal
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any

import saxonche

from registry.errors import OverLimit
from registry.search import forms, pages
from registry.search.saxon.pool import SCOPE_BYTES, QueryJob, ScopeRelease
from registry.search.schemas import Result
from registry.search.xquery.query import FUNCTIONS, NAMESPACES, NOT_IN_XML
from registry.search.xquery.rewriter import RESULTS, registry_functions, scope_variable
from registry.settings import QUERY_SECONDS

_FEATURES = {"allowedProtocols": "none", "allow-external-functions": "false"}
_RESULTS_AT_ONCE = 50
_GRACE_SECONDS = 5
_SIDE_SHARE = 16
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


class _Shelf:
    """Parsed releases. Saxon orders documents by when it parsed them, so that order is kept."""

    def __init__(self) -> None:
        self.documents: dict[ScopeRelease, list[Any]] = {}

    def missing(self, wanted: Sequence[ScopeRelease]) -> Sequence[ScopeRelease]:
        """All from the first that is absent or out of order."""
        held = iter(self.documents)
        return list(itertools.dropwhile(lambda source: source in held, wanted))

    def make_room(
        self, wanted: Sequence[ScopeRelease], missing: Sequence[ScopeRelease], room: int
    ) -> None:
        for source in missing:
            self.documents.pop(source, None)
        room -= _size((*self.documents, *missing))
        needed = set(wanted)
        for source in [source for source in self.documents if source not in needed]:
            if room < 0:
                del self.documents[source]
                room += source.size


class _Engine:
    def __init__(self) -> None:
        self.saxon = saxonche.PySaxonProcessor(license=False)
        for name, value in _FEATURES.items():
            self.saxon.set_configuration_property(f"http://saxon.sf.net/feature/{name}", value)
        self.renderer = self.run(registry_functions() + _RENDERER, {}).get_function_value()
        # A few candidates go on a shelf of their own, so as not to upset the whole scope's order.
        self.main, self.side = _Shelf(), _Shelf()
        self.shelf = self.main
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

    def parse(self, source: ScopeRelease, form: bytes) -> list[Any]:
        builder = self.saxon.new_document_builder()
        builder.set_base_uri(source.urn)
        # The parser takes only so many references to entities, but any number to characters.
        for entity, character in _ENTITIES.items():
            form = form.replace(entity, character)
        texts = forms.documents(form, source.kind)
        return [builder.parse_xml(xml_text=text, encoding="UTF-8") for text in texts]

    def sequence(self, members: Sequence[Any]) -> Any:
        if not members:
            return self.saxon.empty_sequence()
        value = saxonche.PyXdmValue(self.saxon)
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
        for number, sources in enumerate(job.scopes):
            held = [document for source in sources for document in self.shelf.documents[source]]
            values[scope_variable(number)] = self.sequence(held)
        for name, value in job.variables.items():
            members = value if isinstance(value, list) else [value]
            values[name] = self.sequence([self.atomic(member) for member in members])
        return values

    def render(self, results: Any, offset: int, count: int) -> tuple[int, list[Result]]:
        """The number of all the results, and some of them."""
        arguments = [results, self.atomic(offset + 1), self.atomic(count)]
        text = self.renderer.call(arguments).head.get_string_value(encoding="UTF-8")
        total, *rendered = json.loads(text)
        return total, [
            {"value": _REFERENCE.sub(_as_canonical, value) if is_markup else value, "urn": urn}
            for value, urn, is_markup in rendered
        ]


_engine = cache(_Engine)


def _as_canonical(reference: re.Match[str]) -> str:
    """The canonical form's spelling, which is what a planned query answers with."""
    return _AS_CANONICAL.get(reference[1]) or chr(int(reference[1][1:], 16))


def prepare(wanted: Sequence[ScopeRelease]) -> tuple[Sequence[ScopeRelease], int]:
    """Which of these releases, given in order, have to be loaded, and the bytes held then."""
    engine = _engine()
    engine.shelf, room = engine.main, SCOPE_BYTES.value
    missing = engine.main.missing(wanted)
    if missing and _size(wanted) <= room // _SIDE_SHARE:
        engine.shelf, room = engine.side, room // _SIDE_SHARE
        missing = engine.side.missing(wanted)
    if missing:
        engine.shelf.make_room(wanted, missing, room)
    return missing, _size((*engine.main.documents, *engine.side.documents, *missing))


def _size(sources: Iterable[ScopeRelease]) -> int:
    return sum(source.size for source in sources)


def load(batch: Sequence[tuple[ScopeRelease, bytes]]) -> None:
    engine = _engine()
    for source, deflated in batch:
        form = zlib.decompress(deflated)
        try:
            parsed = engine.parse(source, form)
        except saxonche.PySaxonApiError:
            # Saxon's parser has limits that ours has not. One release must not stop every query.
            plain = NOT_IN_XML.sub("\ufffd", forms.without_foreign(form, b"").decode())
            parsed = engine.parse(source, plain.encode())
        engine.shelf.documents[source] = parsed


def evaluate(job: QueryJob) -> tuple[list[Result], int] | str:
    """A page and the number of all results, or else Saxon's report of what is wrong."""
    engine = _engine()
    try:
        with _deadline():
            if not (job.offset and engine.last and engine.last[0] == job.key):
                engine.last = None
                engine.last = job.key, engine.run(job.text, engine.parameters(job))
            results = engine.last[1]
            total, _ = engine.render(results, 0, 0)
            if total > RESULTS.value:
                raise OverLimit(RESULTS.exceeded("the query has too many results"))
            stop = min(total, job.offset + job.limit)
            return pages.fill(_rendered(results, job.offset, stop), job.limit), total
    except saxonche.PySaxonApiError as error:
        if "OutOfMemoryError" in str(error):
            raise MemoryError from None
        return str(error)


def _rendered(results: Any, start: int, stop: int) -> Iterator[Result]:
    for offset in range(start, stop, _RESULTS_AT_ONCE):
        yield from _engine().render(results, offset, min(_RESULTS_AT_ONCE, stop - offset))[1]


@contextlib.contextmanager
def _deadline() -> Iterator[None]:
    """Ends this process even if the parent is gone. No thread can, while Saxon holds the GIL."""
    signal.alarm(QUERY_SECONDS.value + _GRACE_SECONDS)
    try:
        yield
    finally:
        signal.alarm(0)
