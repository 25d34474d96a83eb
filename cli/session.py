"""What every command shares: `--json`, `--registry`, and a client that is opened when needed."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import click

from cli.terminal import say_json

if TYPE_CHECKING:
    from registry.client import Registry

Command = Callable[..., Any]
registry_option = click.option("--registry", metavar="URL", help="Use the registry at this URL.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON value.")
all_versions_option = click.option(
    "--all-versions", is_flag=True, help="Also older and yanked releases."
)


class Session:
    """One run of a command: its client, and the form in which it answers."""

    def __init__(self, url: str | None, as_json: bool) -> None:
        self._url = url
        self.as_json = as_json

    @cached_property
    def registry(self) -> "Registry":
        from registry.client import Registry

        return click.get_current_context().with_resource(Registry(self._url))

    def answer(self, value: Any, show: Callable[[Any], None]) -> None:
        """Prints the value as JSON if that was asked for, and for people if not."""
        if self.as_json:
            say_json(value)
        else:
            show(value)


class SessionCommand(click.Command):
    """A command that has the shared options, and whose function is given a `session`."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        registry_option(self)
        json_option(self)

    def invoke(self, ctx: click.Context) -> Any:
        url = ctx.params.pop("registry") or ctx.find_root().params.get("registry")
        ctx.params["session"] = Session(url, ctx.params.pop("as_json"))
        return super().invoke(ctx)


def reads_files(command: Command) -> Command:
    """Adds the options that say how to read a file, named as in the client's `ReadOptions`."""
    from registry.formats import READABLE

    agency = click.option("--agency", metavar="A", help="The agency, where a file names none.")
    libraries = click.option(
        "--with", "with_libraries", metavar="REF", multiple=True,
        help="Also search this library for bare IDs. May be repeated.",
    )  # fmt: skip
    notation = click.option(
        "--format", type=click.Choice(READABLE), metavar="FORMAT",
        help=f"Read files as this: {', '.join(READABLE)}.",
    )  # fmt: skip
    return agency(libraries(notation(command)))


def limit_option(default: int | None = None) -> Callable[[Command], Command]:
    return click.option(
        "--limit", type=click.IntRange(min=1), default=default, metavar="N",
        show_default=default is not None, help="Give at most this many.",
    )  # fmt: skip
