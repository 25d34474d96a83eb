"""What can be shown of an item from its content alone: its diagram, and HTML of its details."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import islice

from jinja2 import Environment, PackageLoader, StrictUndefined

from registry.formats.report.listing import steps_of
from registry.formats.report.matrix import printed, printed_matrix
from registry.formats.svg.glyphs import Links
from registry.formats.svg.writer import Diagram, draw
from registry.model.circuits import Circuit, Equivalence
from registry.model.gates import Gate
from registry.model.linked import Linked

_PACKAGE = "registry.formats.report"
_MAX_ROWS = 200


@dataclass(frozen=True)
class Portrait:
    """Both are markup, in which the item's own text is escaped."""

    diagram: Diagram
    details: str


@cache
def templates() -> Environment:
    return Environment(
        loader=PackageLoader(_PACKAGE), autoescape=True, undefined=StrictUndefined,
        trim_blocks=True, lstrip_blocks=True,
    )  # fmt: skip


@cache
def style_sheet() -> str:
    return files(_PACKAGE).joinpath("base.css").read_text(encoding="utf-8")


def portrait(
    linked: Linked, links: Links, per_page: int, page: int = 1, level: int = 2
) -> Portrait:
    """`level` is that of the headings in the details."""
    item = linked.item
    holder = item.circuit if isinstance(item, Equivalence) else item
    labelled = holder if isinstance(holder, Gate | Circuit) else None
    steps = list(islice(steps_of(linked), _MAX_ROWS + 1))
    details = templates().get_template("details.html")
    return Portrait(
        draw(linked, links, per_page, page),
        details.render(
            level=level,
            rows=_MAX_ROWS,
            gate=item if isinstance(item, Gate) else None,
            matrix=printed_matrix(item) if isinstance(item, Gate) else None,
            parameters=labelled.parameters if labelled else (),
            labels={"Inputs": labelled.inputs, "Outputs": labelled.outputs} if labelled else {},
            claims=holder.claims if isinstance(holder, Circuit) else (),
            steps=steps,
            printed=printed,
        ),
    )
