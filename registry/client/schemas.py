"""The types of the client's options, and of the answers that no route gives."""

from collections.abc import Sequence
from typing import NotRequired

from typing_extensions import TypedDict

from registry.schemas import Assurance, CheckEntry, HitKind, ProblemEntry, Verdict, Verification


class ReadOptions(TypedDict, total=False):
    """How a file is read, and what fills in for anything that it lacks."""

    agency: str | None
    format: str | None
    with_libraries: str | Sequence[str]


class SearchArguments(TypedDict, total=False):
    kind: HitKind | None
    agency: str | None
    library: str | None
    verdict: Verdict | None
    assurance: Assurance | None
    license: str | None
    author: str | Sequence[str] | None
    keyword: str | Sequence[str] | None
    size: int | None
    min_size: int | None
    max_size: int | None
    all_versions: bool
    grouped: bool
    exact: bool


class ValidationReport(TypedDict):
    """If it is not valid, it is also a problem document."""

    valid: bool
    problems: list[ProblemEntry]
    warnings: list[str]
    report: list[str]


class Conversion(TypedDict):
    format: str
    content: str
    warnings: list[str]


class ComparisonReport(CheckEntry):
    equivalent: bool | None
    warnings: list[str]


class VerificationReport(Verification):
    """It has `warnings` if the items were checked here, or if a renewal did not come in time."""

    warnings: NotRequired[list[str]]
