"""The `run` command, which simulates."""

from typing import Any

import click

from cli.session import Session, SessionCommand, reads_files
from cli.terminal import progress, say, table, warn
from registry.schemas import Outcomes

_MOST_SHOWN = 64
_MOST_OUTPUTS_SHOWN = 16
_BAR_WIDTH = 30


@click.command(cls=SessionCommand)
@click.argument("source")
@click.option("--shots", type=click.IntRange(min=1), metavar="N", help="Sample this many runs.")
@click.option("--seed", type=click.IntRange(0, 2**63 - 1), metavar="S", help="Seed the sampling.")
@click.option("--trace", is_flag=True, help="For SQRAM and QPL: show each instruction as it runs.")
@reads_files
def run(session: Session, source: str, trace: bool, **options: Any) -> None:
    """Simulate a circuit or program, and print its outcomes.

    An outcome lists a program's measurements in the order made. For a circuit it lists the
    classical bits in the order declared or, if there are none, all qubits from the first.
    What a QCL program prints is shown too.

    \b
    Examples:
      qisreg run demo:sums:latest:six_plus_seven
      qisreg run bell.qasm --shots 1000 --seed 1
    """
    tracer = (lambda line: say(line, error=True)) if trace else None
    with progress("Simulating"):
        result = session.registry.run(source, trace=tracer, **options)
    warn(result["warnings"])
    session.answer(result, _show)


def _show(result: Outcomes) -> None:
    outcomes = result["outcomes"]
    likeliest = sorted(sorted(outcomes, key=lambda bits: -outcomes[bits])[:_MOST_SHOWN])
    top = max(outcomes.values(), default=1)
    measure = "FREQUENCY" if result["shots"] else "PROBABILITY"
    table(
        ("OUTCOME", measure, ""),
        (
            (bits, f"{outcomes[bits]:.6g}", "#" * round(_BAR_WIDTH * outcomes[bits] / top))
            for bits in likeliest
            if bits or "printed" not in result
        ),
    )
    if len(outcomes) > _MOST_SHOWN:
        say(f"and {len(outcomes) - _MOST_SHOWN:,} more, none of them likelier; --json gives all")
    _show_printed(result.get("printed", {}), measure.lower())
    if result["shots"]:
        how = f"sampled from {result['shots']:,} shots"
    else:
        how = "exact" if result["exact"] else "not exact"
    say(f"{how}, on {result['engine']}", error=True)


def _show_printed(printed: dict[str, float], measure: str) -> None:
    for text in sorted(printed, key=lambda text: -printed[text])[:_MOST_OUTPUTS_SHOWN]:
        say(f"Prints, with {measure} {printed[text]:.6g}:")
        say(*(f"  {line}" for line in text.split("\n")))
    if (more := len(printed) - _MOST_OUTPUTS_SHOWN) > 0:
        say(f"and {more:,} more outputs, none of them likelier; --json gives all")
