"""The paths that the index covers. Each leads to a row, and then to one of its columns."""

from dataclasses import dataclass, replace
from typing import Literal

from sqlalchemy import FromClause

from registry.search.indexing import ITEM_TAGS, LIBRARY_TAGS
from registry.search.planner.syntax import PathStep, Unplannable

ROW_TAGS = (*LIBRARY_TAGS, *ITEM_TAGS.values())
ANY_LIBRARY, ANY_ITEM = "any library", "any item"


@dataclass(frozen=True)
class IndexField:
    """A column. A `list` has every value in order, a `set` each once, a `tally` their number."""

    column: str
    shape: Literal["text", "integer", "list", "set", "tally"]


_HEADING = {
    "Identification/ID": IndexField("identifier", "text"),
    "Identification/Agency": IndexField("agency", "text"),
    "Identification/Version": IndexField("version", "text"),
    "Name": IndexField("name", "text"),
    "Description": IndexField("description", "text"),
}
_LABELS = {"Input/Name": IndexField("inputs", "list"), "Output/Name": IndexField("outputs", "list")}
_SIZE = IndexField("size", "integer")
_CIRCUITS = IndexField("circuits", "set")
_STEPS = {
    "Step": IndexField("steps", "tally"),
    "Step/Operation": IndexField("operations", "tally"),
    "Step/Operation/GateRef/ID": IndexField("gates", "set"),
}
# `~` stands for any depth. A CircuitRef there may also be that of a program's Execute.
_DEEP = {f"~/{path}": field for path, field in _STEPS.items()} | {"~/CircuitRef/ID": _CIRCUITS}
_GATE = {"Transformation/@size": _SIZE, "Nickname": IndexField("nicknames", "list")}
_CIRCUIT = {"@size": _SIZE, "Step/Operation/CircuitRef/ID": _CIRCUITS}
_PROGRAM = {"Memory/@size": _SIZE, "Execute/CircuitRef/ID": IndexField("executes", "set")}
_FIELDS: dict[str, dict[str, IndexField]] = {
    **dict.fromkeys((*LIBRARY_TAGS, ANY_LIBRARY), _HEADING),
    ANY_ITEM: _DEEP,
    "Gate": _HEADING | _LABELS | _GATE,
    "Circuit": _HEADING | _LABELS | _STEPS | _CIRCUIT,
    "GateEquivalentCircuit": _DEEP | {"GateReference/ID": IndexField("implements", "text")},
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
    """A `path` below the element that a row stands for. With `is_text`, it ends in `text()`."""

    row: FromClause
    tag: str
    path: tuple[str, ...] = ()
    is_text: bool = False

    @property
    def field(self) -> IndexField | None:
        return _FIELDS[self.tag].get("/".join(self.path))

    @property
    def repeats(self) -> bool:
        """Whether one row's element may have several nodes here."""
        return not _REPEATED.isdisjoint(self.path)

    def has_one(self, inner: "Place") -> bool:
        """Whether each node here has at most one at an inner place."""
        return inner.row is self.row and _REPEATED.isdisjoint(inner.path[len(self.path) :])

    def after(self, step: PathStep) -> "Place":
        """The place that one more step leads to."""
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
