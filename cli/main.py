"""The entry point: finds the command, and turns errors into messages and exit statuses."""

import os
import sys
from pkgutil import resolve_name

import click

from cli.session import registry_option
from cli.terminal import say, say_json
from registry import VERSION
from registry.errors import RegistryError, Unavailable

# These modules import nothing heavy at the top, so that help and mistakes are answered at once.
COMMANDS = {
    "Start here": {"demo": "demo:demo"},
    "Publish": {
        "init": "publication:init",
        "validate": "checks:validate",
        "publish": "publication:publish",
        "claim": "records:claim",
        "yank": "publication:yank",
        "harvest": "harvests:harvest",
    },
    "Look up": {
        "list": "catalog:list_releases",
        "show": "catalog:show",
        "versions": "catalog:versions",
        "diff": "catalog:diff",
        "deps": "catalog:deps",
        "cite": "citations:cite",
        "claims": "records:claims",
        "records": "records:records",
        "get": "documents:get",
        "convert": "documents:convert",
        "query": "search:query",
        "search": "search:search",
    },
    "Run and check": {
        "run": "simulation:run",
        "verify": "checks:verify",
        "equiv": "checks:equiv",
        "find": "checks:find",
        "qqcs": "qqcs:qqcs",
    },
    "Operate a registry": {
        "serve": "server:serve",
        "worker": "server:worker",
        "reverify": "administration:reverify",
        "agency": "administration:agency",
        "token": "administration:token",
        "mirror": "mirrors:mirror",
        "audit": "archives:audit",
        "export": "archives:export",
        "import": "archives:import_archive",
    },
}
_LOCATIONS = {name: where for section in COMMANDS.values() for name, where in section.items()}
REFUSED, WRONG_USAGE, UNREACHABLE, INTERRUPTED = 1, 2, 3, 130


class _LazyGroup(click.Group):
    """The top command, which imports a subcommand's module only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_LOCATIONS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return resolve_name(f"cli.{_LOCATIONS[cmd_name]}") if cmd_name in _LOCATIONS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, section in COMMANDS.items():
            with formatter.section(title):
                commands = {name: resolve_name(f"cli.{where}") for name, where in section.items()}
                formatter.write_dl(
                    [(name.ljust(8), c.get_short_help_str(66)) for name, c in commands.items()]
                )


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@registry_option
@click.version_option(VERSION, prog_name="qisreg")
def qisreg(registry: str | None) -> None:
    """A registry for quantum gates, circuits and programs.

    \b
    A REF is AGENCY:LIBRARY[:VERSION[:ID]]; VERSION may be latest or 1.*.
    A SOURCE is a REF, a file, FILE#ID, a QQCS statement, or - for standard input.

    Commands use the registry at QISREG_REGISTRY, or else the PostgreSQL database at
    QISREG_DATABASE_URL, or else an embedded one in QISREG_HOME.
    """


def run(arguments: list[str]) -> int:
    """Runs a command line, and gives its exit status."""
    try:
        status = qisreg.main(arguments, "qisreg", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        _print_if_json(arguments, RegistryError(error.format_message()))
        return WRONG_USAGE
    except RegistryError as error:
        say(f"error: {error}", *getattr(error, "__notes__", ()), error=True)
        _print_if_json(arguments, error)
        return UNREACHABLE if isinstance(error, Unavailable) else REFUSED
    except (click.Abort, KeyboardInterrupt):
        return INTERRUPTED
    return status if isinstance(status, int) else 0


def _print_if_json(arguments: list[str], error: RegistryError) -> None:
    if "--json" in arguments:
        say_json(error.document())


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough, as with `| head`. This keeps Python's last flush quiet.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    sys.exit(status)
