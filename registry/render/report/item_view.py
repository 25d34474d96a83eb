"""What can be shown of an item from its content alone: its diagram, and HTML of its details."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import islice

from jinja2 import Environment, PackageLoader, StrictUndefined

from registry.model.circuits import Circuit
from registry.model.gates import Gate
from registry.model.linked import Linked
from registry.render.report.listing import steps_of
from registry.render.report.matrix import printed, printed_matrix
from registry.render.svg.glyphs import Links
from registry.render.svg.writer import Diagram, draw

_PACKAGE = "registry.render.report"
_MAX_ROWS = 200


@dataclass(frozen=True)
class ItemView:
    """An item's diagram and the HTML of its details. Its own text is escaped in both."""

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


def item_view(
    linked: Linked,
    links: Links,
    per_page: int,
    page: int = 1,
    level: int = 2,
    with_claims: bool = True,
) -> ItemView:
    """The view of one item. `level` is that of the headings in the details."""
    item, holder = linked.item, linked.runnable.item
    labelled = holder if isinstance(holder, Gate | Circuit) else None
    circuit = holder if isinstance(holder, Circuit) else None
    claims = () if not circuit else (circuit.about.claim,) if circuit.about else circuit.claims
    steps = list(islice(steps_of(linked), _MAX_ROWS + 1))
    details = templates().get_template("details.html")
    return ItemView(
        draw(linked, links, per_page, page),
        details.render(
            level=level,
            rows=_MAX_ROWS,
            gate=item if isinstance(item, Gate) else None,
            matrix=printed_matrix(item) if isinstance(item, Gate) else None,
            parameters=labelled.parameters if labelled else (),
            labels={"Inputs": labelled.inputs, "Outputs": labelled.outputs} if labelled else {},
            claims=claims if with_claims else (),
            ancillas=circuit.ancillas if circuit else (),
            garbage=circuit.garbage if circuit else (),
            steps=steps,
            printed=printed,
        ),
    )
