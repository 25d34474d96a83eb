"""Writes one HTML file about a library or an item. It loads nothing and has no script."""

from collections.abc import Mapping

from registry import VERSION
from registry.model.linked import Linked, Selection
from registry.model.names import BUILTIN_AGENCY, URN_PREFIX
from registry.model.uses import uses_of
from registry.render.report.item_view import ItemView, item_view, style_sheet, templates
from registry.render.svg.writer import DRAWN_OPERATIONS, most_telling_first
from registry.schemas import ASSURANCE_MEANINGS, Assurance
from registry.settings import Setting

REPORTED_ITEMS = Setting("QISREG_MAX_REPORTED_ITEMS", 500, "Items described in one HTML report")

# However many items share the allowance of operations, each is drawn this far.
_LEAST_DRAWN = 400


def write(selection: Selection, assurances: Mapping[str, Assurance] | None = None) -> str:
    """The report. `assurances` are a registry's, by URN; a mere file has none."""
    own = most_telling_first(selection)
    everything = [*own, *_used_by(own)]
    shown = everything[: REPORTED_ITEMS.value]
    anchors = {linked.urn: f"item-{number}" for number, linked in enumerate(shown, 1)}

    def links(linked: Linked) -> str | None:
        return f"#{anchors[linked.urn]}" if linked.urn in anchors else None

    allowance = DRAWN_OPERATIONS.value
    views: dict[Linked, ItemView] = {}
    for linked in shown:
        per_item = max(allowance, min(_LEAST_DRAWN, DRAWN_OPERATIONS.value))
        views[linked] = item_view(linked, links, per_item, level=3)
        allowance -= views[linked].diagram.operations
    report = templates().get_template("report.html")
    return report.render(
        title=selection.name,
        libraries=selection.document.libraries if selection.document else (),
        views=views,
        assurances=assurances or {},
        meanings=ASSURANCE_MEANINGS,
        own=set(own),
        omitted=len(everything) - len(shown),
        anchors=anchors,
        links=links,
        uses_of=uses_of,
        style=style_sheet(),
        version=VERSION,
    )


def _used_by(items: list[Linked]) -> list[Linked]:
    """The items that these use from other libraries, except built-in ones."""
    found, seen = list(items), {linked.urn for linked in items}
    for linked in found:
        for target in linked.targets.values():
            is_builtin = target.urn.startswith(f"{URN_PREFIX}{BUILTIN_AGENCY}:")
            if target.urn not in seen and not is_builtin:
                seen.add(target.urn)
                found.append(target)
    return found[len(items) :]
