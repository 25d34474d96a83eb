"""Where a path leads: to a row of the index, and within that row's element to a column."""

from dataclasses import dataclass, replace
from typing import Literal

from sqlalchemy import FromClause

from registry.search.indexing import ITEM_TAGS, LIBRARY_TAGS
from registry.search.planner.syntax import Step, Unplannable

ROW_TAGS = (*LIBRARY_TAGS, *ITEM_TAGS.values())
ANY_LIBRARY, ANY_ITEM = "any library", "any item"


@dataclass(frozen=True)
class Field:
    """A `list` has every value in order, a `set` each one once, and a `tally` only their number."""

    column: str
    shape: Literal["text", "integer", "list", "set", "tally"]


_HEADING = {
    "Identification/ID": Field("identifier", "text"),
    "Identification/Agency": Field("agency", "text"),
    "Identification/Version": Field("version", "text"),
    "Name": Field("name", "text"),
    "Description": Field("description", "text"),
}
_LABELS = {"Input/Name": Field("inputs", "list"), "Output/Name": Field("outputs", "list")}
_SIZE = Field("size", "integer")
_CIRCUITS = Field("circuits", "set")
_STEPS = {
    "Step": Field("steps", "tally"),
    "Step/Operation": Field("operations", "tally"),
    "Step/Operation/GateRef/ID": Field("gates", "set"),
}
# `~` stands for any depth. A CircuitRef there may also be that of a program's Execute.
_DEEP = {f"~/{path}": field for path, field in _STEPS.items()} | {"~/CircuitRef/ID": _CIRCUITS}
_GATE = {"Transformation/@size": _SIZE, "Nickname": Field("nicknames", "list")}
_CIRCUIT = {"@size": _SIZE, "Step/Operation/CircuitRef/ID": _CIRCUITS}
_PROGRAM = {"Memory/@size": _SIZE, "Execute/CircuitRef/ID": Field("executes", "set")}
_FIELDS: dict[str, dict[str, Field]] = {
    **dict.fromkeys((*LIBRARY_TAGS, ANY_LIBRARY), _HEADING),
    ANY_ITEM: _DEEP,
    "Gate": _HEADING | _LABELS | _GATE,
    "Circuit": _HEADING | _LABELS | _STEPS | _CIRCUIT,
    "GateEquivalentCircuit": _DEEP | {"GateReference/ID": Field("implements", "text")},
    "Program": _HEADING | _DEEP | _PROGRAM,
}

# The names that occur at only one place within each kind of element, and so may follow `//`.
_IN_CIRCUITS = ("Step", "Operation", "GateRef", "CircuitRef")
_UNAMBIGUOUS = {
    ANY_ITEM: _IN_CIRCUITS,
    "Gate": ("Identification", "Input", "Output", "Nickname", "Transformation"),
    "Circuit": ("Identification", "Input", "Output", *_IN_CIRCUITS),
    "GateEquivalentCircuit": ("GateReference", *_IN_CIRCUITS),
    "Program": _IN_CIRCUITS,
}
_REPEATED = {"~", "Step", "Operation", "Input", "Output", "Nickname", "Execute"}


@dataclass(frozen=True)
class Place:
    """`is_text` says that the path went on to `text()`, which an empty element has none of."""

    row: FromClause
    tag: str
    path: tuple[str, ...] = ()
    is_text: bool = False

    @property
    def field(self) -> Field | None:
        return _FIELDS[self.tag].get("/".join(self.path))

    @property
    def repeats(self) -> bool:
        """Whether one row's element may have several nodes here."""
        return not _REPEATED.isdisjoint(self.path)

    def has_one(self, inner: "Place") -> bool:
        """Whether each node here has at most one at an inner place."""
        return inner.row is self.row and _REPEATED.isdisjoint(inner.path[len(self.path) :])

    def after(self, step: Step) -> "Place":
        if self.is_text or not isinstance(step.test, str):
            raise Unplannable
        if step.test == "text()":
            if self.field is None or self.field.shape in ("integer", "tally"):
                raise Unplannable
            return replace(self, is_text=True)
        # An Execute may have whole circuits and programs inside it.
        unambiguous = () if "Execute" in self.path else _UNAMBIGUOUS.get(self.tag, ())
        if step.descends and step.test not in unambiguous:
            raise Unplannable
        depth = len(self.path)
        for path in (tuple(known.split("/")) for known in _FIELDS[self.tag]):
            further = path[depth:] if step.descends else path[depth : depth + 1]
            if path[:depth] == self.path and step.test in further:
                return replace(self, path=path[: depth + further.index(step.test) + 1])
        raise Unplannable
