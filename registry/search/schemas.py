"""The JSON that queries and word search answer with."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from registry.schemas import Verdict

Kind = Literal["gate", "circuit", "equivalence", "program", "library", "instance"]


class Result(TypedDict):
    """An atomic value, or a node serialised. `urn` names the item or release that a node is in."""

    value: str
    urn: str | None


class Explanation(TypedDict):
    """`index` is SQL alone, `candidates` is Saxon on what SQL chose, and `scan` is Saxon alone."""

    method: Literal["index", "candidates", "scan"]
    detail: str
    sql: list[str]


class Results(TypedDict):
    """Give `next` back as `cursor` for the following page. It is null on the last."""

    items: list[Result]
    next: str | None
    explanation: NotRequired[Explanation]


class Hit(TypedDict):
    """An item or a release that a word search found."""

    urn: str
    name: str | None
    kind: Kind
    size: int | None
    verdict: Verdict
    description: str | None
