"""The types of the client's options, and of the answers that no route gives."""

import os
from collections.abc import Sequence
from typing import NotRequired

from typing_extensions import TypedDict

from registry.schemas import (
    Assurance,
    Author,
    CheckEntry,
    HitKind,
    ProblemEntry,
    Verdict,
    Verification,
)


class ReadOptions(TypedDict, total=False):
    """How a file is read, and what fills in for anything that it lacks."""

    agency: str | None
    format: str | None
    with_libraries: str | Sequence[str]


class ManifestArguments(TypedDict, total=False):
    """These override the manifests' keys. `readme` is the path of a file."""

    claims: str | Sequence[str] | None
    title: str | None
    description: str | None
    authors: str | Author | Sequence[str | Author] | None
    license: str | None
    keywords: str | Sequence[str] | None
    references: str | Sequence[str] | None
    repository: str | None
    readme: str | os.PathLike[str] | None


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
