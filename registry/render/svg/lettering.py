"""Text with italics, subscripts and superscripts: its width, and its SVG."""

import unicodedata
from typing import NamedTuple

from registry.escaping import attributes, escape

# The widths below are those of Times, which all of these share.
FONTS = "'Times New Roman', Times, 'Liberation Serif', Tinos, serif"
_SCRIPT_SIZE = 0.72
_RISE = {-1: -0.22, 0: 0.0, 1: 0.38}
_EMS = {
    **dict.fromkeys(" .,:;|'ijlt/\u2009", 0.29),
    **dict.fromkeys("()[]-Ifr!", 0.36),
    **dict.fromkeys("0123456789_*†", 0.5),
    **dict.fromkeys("mw", 0.78),
    **dict.fromkeys("MW@%…", 1.0),
}


class Run(NamedTuple):
    """A stretch of text in one style. `level` is -1 for a subscript and 1 for a superscript."""

    text: str
    italic: bool = False
    level: int = 0


Text = tuple[Run, ...]


def legible(text: str, limit: int) -> str:
    """The text on one line, less characters that XML forbids or that reorder their neighbours."""
    line = " ".join(text[: 4 * limit].split())
    line = "".join(c if c.isprintable() else "\ufffd" for c in line)
    return line if len(line) <= limit else line[: limit - 1] + "…"


def plain(text: str, limit: int = 28) -> Text:
    return (Run(legible(text, limit)),)


def indexed(letter: str, index: object) -> Text:
    return Run(letter, italic=True), Run(str(index), level=-1)


def _ems(character: str) -> float:
    if character in _EMS:
        return _EMS[character]
    if character.isupper():
        return 0.73
    if character < "\u0500":
        return 0.51 if character.isalpha() else 0.6
    return 1.05 if unicodedata.east_asian_width(character) in "WF" else 0.7


def width(text: Text, size: float) -> float:
    return size * sum(sum(map(_ems, r.text)) * (_SCRIPT_SIZE if r.level else 1) for r in text)


def svg_text(text: Text, x: float, y: float, size: float, anchor: str, **looks: str) -> str:
    """A text element whose middle, by eye, is at height `y`."""
    spans, level = [], 0
    for run in text:
        own = {
            "font-style": "italic" if run.italic else None,
            "font-size": f"{size * _SCRIPT_SIZE:.3g}" if run.level else None,
            # Firefox has no baseline-shift.
            "dy": f"{size * (_RISE[level] - _RISE[run.level]):.2g}" if run.level != level else None,
        }
        level, marked = run.level, attributes(own)
        spans.append(f"<tspan{marked}>{escape(run.text)}</tspan>" if marked else escape(run.text))
    place = f'x="{x:g}" y="{y + size / 3:.1f}" font-size="{size:g}" text-anchor="{anchor}"'
    paint = attributes({"stroke": "none", "fill": "currentColor", **looks})
    return f"<text {place}{paint}>{''.join(spans)}</text>"
