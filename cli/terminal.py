"""Prints text, tables and progress. Users' text never reaches the terminal as a control code."""

import contextlib
import json
import re
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from registry.errors import RegistryError
from registry.schemas import ASSURANCE_MEANINGS, Assurance

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_COLOURS = {
    "proved": "green",
    "tested": "yellow",
    "undecided": "yellow",
    "refuted": "red",
    "yanked": "red",
}
_LONGEST_CELL = 100


def escape_controls(text: object) -> str:
    return _CONTROLS.sub(lambda match: f"\\u{ord(match[0]):04x}", str(text))


def say(*lines: object, error: bool = False) -> None:
    if lines:
        click.echo("\n".join(map(escape_controls, lines)), err=error)


def warn(warnings: Iterable[object]) -> None:
    say(*(f"warning: {warning}" for warning in warnings), error=True)


def say_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=2))


def write_document(data: bytes) -> None:
    """Prints exactly these bytes, unless they are going to a terminal."""
    if sys.stdout.isatty():
        say(data.decode(errors="replace").replace("\r\n", "\n").rstrip("\n"))
    else:
        click.echo(data, nl=False)


def save(path: Path, data: bytes) -> None:
    try:
        path.write_bytes(data)
    except OSError as error:
        raise RegistryError(f"cannot write {path}: {error.strerror}") from None


def meaning(assurance: Assurance) -> str:
    """An assurance in words, to be shown beside it."""
    return f"({ASSURANCE_MEANINGS[assurance]})"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Prints columns, never wrapped or cut, so that URNs can be copied and lines piped."""
    cells = [[_cell(value) for value in row] for row in rows]
    if not cells:
        return
    lines = [list(headings), *cells] if headings else cells
    widths = [min(max(map(_width, column)), _LONGEST_CELL) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        is_heading = bool(headings) and number == 0
        padded = [
            (click.style(cell, bold=True) if is_heading else _coloured(cell))
            + " " * (width - _width(cell))
            for cell, width in zip(line, widths, strict=True)
        ]
        click.echo(indent + "  ".join(padded).rstrip())


def _cell(value: object) -> str:
    return "" if value is None else " ".join(escape_controls(value).split())


def _coloured(cell: str) -> str:
    return click.style(cell, fg=_COLOURS[cell]) if cell in _COLOURS else cell


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)


@contextlib.contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the work done and its total. It shows on standard error."""
    if not sys.stderr.isatty():
        yield _LineProgress(label)
        return
    from rich import console
    from rich import progress as bars

    columns = bars.SpinnerColumn(), bars.TextColumn(label, markup=False), bars.BarColumn()
    display = bars.Progress(
        *columns, bars.TaskProgressColumn(), bars.TimeElapsedColumn(),
        console=console.Console(stderr=True), transient=True, redirect_stdout=False,
    )  # fmt: skip
    with display:
        task = display.add_task(label, total=None)
        yield lambda done, total: display.update(task, completed=done, total=total)


class _LineProgress:
    """Progress for a log file: a line every few seconds, and so none for quick work."""

    _SECONDS = 5

    def __init__(self, label: str) -> None:
        self._label = label
        self._last = time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        if time.monotonic() - self._last > self._SECONDS:
            self._last = time.monotonic()
            say(f"{self._label}: {done:,} of {total:,}", error=True)
