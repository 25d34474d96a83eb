"""Exports and diffs of stored content. Anyone can ask for them, so they run confined."""

from collections.abc import Mapping, Sequence

from registry import formats
from registry.linking.assembly import open_closure
from registry.linking.bundles import bundle
from registry.linking.differences import difference
from registry.model.names import Urn
from registry.schemas import Assurance, Closure, Difference


def export(closure: Closure, format_name: str) -> str:
    return formats.write(open_closure(closure), format_name)


def export_report(closure: Closure, assurances: Mapping[str, Assurance]) -> str:
    from registry.render.report import writer

    return writer.write(open_closure(closure), assurances)


def export_bundle(subject: Urn, closures: Sequence[Closure], format_name: str) -> str:
    return formats.write(bundle(subject, closures), format_name)


def compare(old: Closure, new: Closure) -> Difference:
    return difference(open_closure(old), open_closure(new))
