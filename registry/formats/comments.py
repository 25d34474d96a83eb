"""A file's opening comment, which becomes its description."""

from itertools import takewhile

_MOST_LINES = 200


def leading_comment(text: str, *markers: str) -> str | None:
    """The words of the first lines that start with one of the markers."""
    lines = map(str.strip, text.lstrip().split("\n", _MOST_LINES)[:_MOST_LINES])
    comments = takewhile(lambda line: line.startswith(markers), lines)
    marks = "".join(markers)
    return " ".join(word for line in comments for word in line.lstrip(marks).split()) or None
