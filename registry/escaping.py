"""Escaping for the XML that is written as text."""

from collections.abc import Mapping

_TEXT = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}
_IN_TEXT = str.maketrans(_TEXT)
_IN_ATTRIBUTE = str.maketrans(_TEXT | {'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})


def escape(text: str) -> str:
    return text.translate(_IN_TEXT)


def attributes(values: Mapping[str, object]) -> str:
    """Those that are not None, each with a space before it."""
    return "".join(
        f' {name}="{str(value).translate(_IN_ATTRIBUTE)}"'
        for name, value in values.items()
        if value is not None
    )


def element(tag: str, /, *content: str, **values: object) -> str:
    """`content` is markup already."""
    inner = "".join(content)
    start = f"<{tag}{attributes(values)}"
    return f"{start}>{inner}</{tag}>" if inner else f"{start}/>"


def text_element(tag: str, text: object, /, **values: object) -> str:
    """An element that holds text; or nothing, if the text is None."""
    return "" if text is None else element(tag, escape(str(text)), **values)
