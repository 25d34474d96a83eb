"""The badge of a release or item: a small SVG picture for a README, with its assurance."""

from registry.escaping import element, text_element
from registry.render.svg import lettering
from registry.schemas import ASSURANCE_MEANINGS, Assurance

# Only a proof is green. White text has a contrast of at least 4.5 on each.
_GREY, _AMBER, _RED = "#6b7280", "#8a5a00", "#b3261e"
_COLOURS = {
    "proved": "#15753a", "tested": _AMBER, "undecided": _AMBER, "refuted": _RED, "yanked": _RED,
}  # fmt: skip
_HEIGHT, _MARGIN, _FONT_SIZE = 20, 7, 11
# Verdana is about this much wider than the face that `lettering` measures.
_WIDENING = 1.22
_LONGEST_LABEL = 48


def badge(label: str, assurance: Assurance, is_yanked: bool = False) -> str:
    label = lettering.legible(label, _LONGEST_LABEL)
    status = "yanked" if is_yanked else assurance
    meaning = "its publisher has withdrawn it" if is_yanked else ASSURANCE_MEANINGS[assurance]
    left, right = _width(label), _width(status)
    # Badges that are put inline in one page share their IDs.
    edge = f"edge{left + right}"
    return element(
        "svg",
        text_element("title", f"{label}: {status} ({meaning})"),
        element("clipPath", element("rect", width=left + right, height=_HEIGHT, rx=3), id=edge),
        element(
            "g",
            _panel(label, 0, left, "#333b4a"),
            _panel(status, left, right, _COLOURS.get(status, _GREY)),
            **{
                "clip-path": f"url(#{edge})",
                "font-family": "Verdana, 'DejaVu Sans', sans-serif",
                "font-size": _FONT_SIZE,
            },
        ),
        xmlns="http://www.w3.org/2000/svg",
        width=left + right,
        height=_HEIGHT,
        role="img",
    )


def _width(text: str) -> int:
    measured = lettering.width(lettering.plain(text, _LONGEST_LABEL), _FONT_SIZE * _WIDENING)
    return round(measured) + 2 * _MARGIN


def _panel(text: str, x: int, width: int, colour: str) -> str:
    ground = element("rect", x=x, width=width, height=_HEIGHT, fill=colour)
    # `textLength` makes it fit in whichever font the viewer has.
    fitted = {"textLength": width - 2 * _MARGIN, "lengthAdjust": "spacingAndGlyphs"}
    return ground + text_element("text", text, x=x + _MARGIN, y=14, fill="#fff", **fitted)
