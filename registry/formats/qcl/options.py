"""QCL's `set` and its commands for the prompt: each is applied, passed over or refused."""

from registry.errors import Refused
from registry.formats.qcl.printing import NumberStyle
from registry.formats.qcl.program import is_on, option_of
from registry.formats.qcl.values import NeedsMachine

_MOST_DIGITS = 30


def styled(style: NumberStyle, statement: str) -> tuple[NumberStyle, str | None]:
    """The style after a `set`, and a warning if that is passed over."""
    name, value = option_of(statement)
    if name == "precision":
        if value not in map(str, range(_MOST_DIGITS + 1)):
            raise Refused(f"the option precision takes a number from 0 to {_MOST_DIGITS}")
        return style._replace(precision=int(value)), None
    if name == "trunc-zeros":
        return style._replace(truncates_zeros=is_on(name, value)), None
    if name in ("test", "syntax") and is_on(name, value):
        raise Refused(f"the option {name}, under which QCL applies no gate, is not supported")
    advice = "; give --seed to qisreg run" if name == "seed" else ""
    return style, f"the option {name[:40]} is passed over{advice}"


def passed_over(command: str) -> str:
    """The warning for a command that changes no outcome. Any other is refused."""
    if command == "input":
        raise NeedsMachine("input has nobody to ask; assign the value in its place")
    if command == "load":
        raise Refused("load, which takes a state from a file, is not supported")
    return f"{command} is passed over: it changes no outcome, and nothing is shown for it"
