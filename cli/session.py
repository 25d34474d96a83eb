"""What every command shares: `--json`, `--registry`, and a client that is opened when needed."""

import functools
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import click

from cli.terminal import say_json

if TYPE_CHECKING:
    from registry.client import Registry

Command = Callable[..., Any]


class Session:
    def __init__(self, url: str | None, as_json: bool) -> None:
        self._url = url
        self.as_json = as_json

    @cached_property
    def registry(self) -> "Registry":
        from registry.client import Registry

        return click.get_current_context().with_resource(Registry(self._url))

    def answer(self, value: Any, show: Callable[[Any], None]) -> None:
        """Prints the value as JSON if that was asked for, and for people if not."""
        (say_json if self.as_json else show)(value)


def with_session(command: Command) -> Command:
    """Adds the shared options, and passes a `Session` first. Goes directly above the function."""

    @click.option("--registry", "url", metavar="URL", help="Use the registry at this URL.")
    @click.option("--json", "as_json", is_flag=True, help="Print one JSON value.")
    @functools.wraps(command)
    def wrapper(url: str | None, as_json: bool, **arguments: Any) -> Any:
        url = url or click.get_current_context().find_root().params.get("registry")
        return command(Session(url, as_json), **arguments)

    return wrapper


def reads_files(command: Command) -> Command:
    """Adds the options that say how to read a file, and passes them as `reading`."""
    from registry.formats import READABLE

    @click.option("--agency", metavar="A", help="The agency, where a file names none.")
    @click.option(
        "--with", "with_libraries", metavar="REF", multiple=True,
        help="Also search this library for bare IDs. May be repeated.",
    )  # fmt: skip
    @click.option(
        "--format", "format_name", type=click.Choice(READABLE), metavar="FORMAT",
        help=f"Read files as this: {', '.join(READABLE)}.",
    )  # fmt: skip
    @functools.wraps(command)
    def wrapper(
        agency: str | None, with_libraries: tuple[str, ...], format_name: str | None, **rest: Any
    ) -> Any:
        from registry.client.sources import Reading

        return command(reading=Reading(agency, format_name, with_libraries), **rest)

    return wrapper


def limit_option(default: int | None = None) -> Callable[[Command], Command]:
    return click.option(
        "--limit", type=click.IntRange(min=1), default=default, metavar="N",
        show_default=default is not None, help="Give at most this many.",
    )  # fmt: skip
