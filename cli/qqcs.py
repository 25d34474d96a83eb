"""The `qqcs` command: the calculator, on a file or at a prompt."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from cli.session import json_option
from cli.terminal import warn
from registry.errors import Problem, RegistryError

if TYPE_CHECKING:
    from registry.simulation.machines.qqcs.calculator import Answer, Calculator

_HISTORY_LINES = 1000


def _switch(short: str, name: str, meaning: str) -> Callable[[Any], Any]:
    return click.option(short, f"--{name}", is_flag=True, help=meaning)


@click.command()
@click.argument("files", metavar="[FILE]...", type=click.File("rb"), nargs=-1)
@_switch("-i", "interactive", "Prompt after the files, with the gates that they define.")
@_switch("-k", "kdisp", "Show states as sums of kets.")
@_switch("-t", "trace", "Show the state or matrix after each step.")
@_switch("-u", "ualt", "Use the form of U and Rz whose first entry is real.")
@_switch("-r", "rzeroes", "Show the zeros of a matrix as dots.")
@_switch("-o", "ocache", "Keep each random oracle once it is drawn.")
@click.option("--seed", type=int, help="Make the random oracles repeatable.")
@json_option
def qqcs(
    files: tuple[BinaryIO, ...], interactive: bool, seed: int | None, as_json: bool, **flags: bool
) -> None:
    """Work out QQCS statements: circuits on one line.

    Reads each FILE in turn, or standard input, and prompts on a terminal. In a comment, $NAME
    turns the switch of that name on or off; #$gates lists the gates.

    \b
    Examples:
      echo ':Cx:Cr:Cx' | qisreg qqcs            the matrix of a circuit
      echo '|00>:H_:Cx:M2' | qisreg qqcs -k     a state and its probabilities
      qisreg qqcs --trace adder.qqcs            every step of every statement
    """
    from registry.simulation.machines.qqcs.calculator import Calculator

    calculator = Calculator(frozenset(name for name, is_on in flags.items() if is_on), seed)
    if interactive and as_json:
        raise click.UsageError("--json prints one value at the end, so it cannot be interactive")
    interactive |= not (files or as_json) and sys.stdin.isatty()
    inputs = files if files or interactive else (sys.stdin.buffer,)
    warnings: list[str] = []
    answers = (answer for file in inputs for answer in _answers(calculator, file, warnings))
    if as_json:
        items = [answer.as_json() for answer in answers]
        click.echo(json.dumps({"items": items, "warnings": warnings}))
        return
    for answer in answers:
        click.echo(answer.output, nl=False)
    if interactive:
        _prompt_loop(calculator)


def _answers(calculator: "Calculator", file: BinaryIO, warnings: list[str]) -> Iterator["Answer"]:
    from registry.formats.source import Source
    from registry.settings import DOCUMENT_BYTES

    source = Source(str(getattr(file, "name", "<stdin>")), file.read(DOCUMENT_BYTES.value + 1))

    def report(problems: Iterable[Problem]) -> None:
        texts = [str(problem.within(source.name)) for problem in problems]
        warnings.extend(texts)
        warn(texts)

    try:
        report(source.warnings)
        for line, text in enumerate(source.text.split("\n"), 1):
            answer = calculator.answer(text, line)
            report(calculator.warnings)
            if answer.output:
                yield answer
    except RegistryError as error:
        raise error.within(source.name) from None


def _prompt_loop(calculator: "Calculator") -> None:
    click.echo("QQCS. #$gates lists the gates and #$help the switches; Ctrl-D ends.", err=True)
    with _history():
        for line in count(1):
            prompt = f"[{line:2}] "
            try:
                text = input(prompt)
                if text.strip() in ("exit", "quit"):
                    return
                click.echo(calculator.answer(text, line).output, nl=False)
                warn(warning.message for warning in calculator.warnings)
            except RegistryError as error:
                problem = error.problems[0] if error.problems else None
                if problem and problem.column:
                    click.echo("^".rjust(len(prompt) + problem.column), err=True)
                click.echo(f"error: {error}", err=True)
            except UnicodeDecodeError:
                click.echo("error: that line is not in the terminal's encoding", err=True)
            except KeyboardInterrupt:
                click.echo()
            except EOFError:
                click.echo()
                return


@contextmanager
def _history() -> Iterator[None]:
    """The prompt's history, kept between runs if it can be."""
    try:
        import readline
    except ImportError:
        yield
        return
    from platformdirs import user_data_path

    path = Path(os.environ.get("QISREG_HOME") or user_data_path("qisreg"), "qqcs-history")
    readline.set_history_length(_HISTORY_LINES)
    with suppress(OSError):
        readline.read_history_file(path)
    try:
        yield
    finally:
        with suppress(OSError):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            readline.write_history_file(path)
