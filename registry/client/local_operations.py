"""What the client works out by itself, with no server: runs, checks and conversions."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from registry import formats
from registry.client import schemas
from registry.client.connection import object_path
from registry.client.includes import IncludeFolder
from registry.client.sources import LocalSource, Sources, identify
from registry.errors import NotFound, Problem, Refused, RegistryError
from registry.formats.source import Source
from registry.linking.uploads import read_upload
from registry.model.circuits import Claim
from registry.model.linked import Linked, Selection
from registry.model.names import Urn
from registry.schemas import ItemVerification, Outcomes, combined, worst_assurance

if TYPE_CHECKING:
    from registry.simulation.machines.qcl.runs import QclRun

Trace = Callable[[str], None]
# Notations with jumps and loops, whose programs may need a machine of their own.
_MACHINE_FORMATS = ("sqram", "qpl", "qcl")


class _Decision(dict[str, Any]):
    """A comparison that is false in an `if` unless it passed. A plain dict is always true."""

    def __bool__(self) -> bool:
        return bool(self["verdict"] == "passed")


def _only_to_run(source: Any) -> Urn | LocalSource:
    named = identify(source)
    return named if isinstance(named, Urn) else named.without_claims()


def _machine_source(sources: Sources, named: Urn | LocalSource) -> tuple[Source, str] | None:
    """The program and its format, if it is in one of those notations."""
    if isinstance(named, Urn) or named.item_id:
        return None
    source = replace(named.upload, name=named.upload.name or "-").as_source()
    try:
        format_name = formats.recognise(source, sources.format).name
    except RegistryError as error:
        raise error.within(source.name) from None
    return (source, format_name) if format_name in _MACHINE_FORMATS else None


def _published_qcl(sources: Sources, named: Urn | LocalSource) -> tuple[Source, str] | None:
    """A QCL release as it was written, since its circuits neither print nor steer."""
    if not isinstance(named, Urn) or named.item:
        return None
    facts = sources.connection.get(object_path(named))
    if facts.get("format") != "qcl":
        return None
    release = Urn.parse(facts["urn"])

    def fetch(path: str) -> bytes:
        if path not in facts.get("includes", {}):
            raise NotFound("it did not come with the document")
        where = object_path(release, "content")
        return sources.connection.send("GET", where, {"include": path}).content

    name, data = facts["filename"] or f"{release.library}.qcl", sources.original(release)
    return Source(name, data, release.library, includes=IncludeFolder(fetch)), "qcl"


def run(
    sources: Sources, source: Any, shots: int | None, seed: int | None, trace: Trace | None
) -> Outcomes:
    from registry import simulation, verification
    from registry.builder.ancillas import with_ancillas_set
    from registry.model.expansion import expand

    named = _only_to_run(source)
    program, printed = _machine_source(sources, named) or _published_qcl(sources, named), None
    warnings: list[str] = []
    if program and program[1] != "qcl":
        from registry.simulation.machines.sqram import run_source

        try:
            result = run_source(*program, shots=shots, seed=seed, trace=trace)
        except RegistryError as error:
            raise error.within(program[0].name) from None
        warnings = [str(warning.within(program[0].name)) for warning in program[0].warnings]
    elif trace is not None:
        raise RegistryError("only SQRAM and QPL programs have a trace")
    elif program and (found := _run_qcl(sources, named, program[0], shots, seed, warnings)):
        result, printed = found
    else:
        selection, more = sources.selection(named)
        linked = selection.main()
        warnings += more + verification.failed_gates(linked)
        result = simulation.run(expand(with_ancillas_set(linked)), shots, seed)
    answer: Outcomes = {
        "outcomes": dict(result.outcomes),
        "exact": result.exact,
        "engine": result.engine,
        "shots": result.shots,
        "warnings": [*warnings, *result.warnings],
    }
    if printed is not None:
        answer["printed"] = printed
    return answer


def _run_qcl(
    sources: Sources,
    named: Urn | LocalSource,
    source: Source,
    shots: int | None,
    seed: int | None,
    warnings: list[str],
) -> "QclRun | None":
    """None if its main item is to be run instead."""
    from registry.simulation.machines.qcl.runs import run_qcl

    try:
        found = run_qcl(source, shots, seed)
    except RegistryError as error:
        # An earlier release may have read what is refused today, and its circuit still runs.
        if not isinstance(named, Urn) or not _has_main(sources.selection(named)[0]):
            raise
        warnings.append(f"the stored circuit is run, without what its source prints: {error}")
        return None
    warnings += [str(warning.within(source.name)) for warning in source.warnings if found]
    return found


def _has_main(selection: Selection) -> bool:
    try:
        selection.main()
    except Refused:
        return False
    return True


def convert(sources: Sources, source: Any, to: str) -> schemas.Conversion:
    named = identify(source)
    if to == "original":
        original = Source("", sources.original(named))
        return {"format": to, "content": original.text, "warnings": [*map(str, original.warnings)]}
    if to == "html" and isinstance(named, Urn):
        # Only the registry knows the assurances.
        report = sources.connection.send("GET", object_path(named, "content"), {"format": to})
        return {"format": to, "content": report.content.decode(), "warnings": []}
    named = named if isinstance(named, Urn) else named.with_manifest(sources.agency)
    program = _machine_source(sources, named)
    if program and (program[1], to) == ("qpl", "sqram") and not _has_claims(named):
        from registry.formats.qpl.compiler import assembly

        problems: list[Problem] = []
        content = assembly(program[0], problems)
        warnings = [str(p.within(program[0].name)) for p in (*program[0].warnings, *problems)]
        return {"format": to, "content": content, "warnings": warnings}
    formats.writable(to)
    selection, warnings = sources.selection(named)
    content, lost = formats.export(selection, to)
    return {"format": to, "content": content, "warnings": warnings + lost}


def _has_claims(program: Urn | LocalSource) -> bool:
    """Whether a QPL program has any. It is then written as its circuit, which they are about."""
    from registry.formats.claim_comments import claim_comments

    assert isinstance(program, LocalSource)
    comments = claim_comments(program.upload.as_source(), formats.FORMATS["qpl"].comments)
    return bool(program.upload.claims or comments.claims)


def validate(sources: Sources, source: Any) -> schemas.ValidationReport:
    """Judges a file whole, even if `#ID` narrows the report to one item."""
    from registry.linking import report, resolution
    from registry.verification.checks.empty_claims import empty_claims

    named, only = identify(source), None
    mistakes: Sequence[Problem] = ()
    if isinstance(named, LocalSource):
        try:
            named = named.with_manifest(sources.agency)
        except Refused as error:
            mistakes = error.problems
    else:
        only = sources.closure(named)["items"]
        named = LocalSource(sources.content(named, bundle=True))
        sources = Sources(sources.connection)  # The options are for files, not for a bundle.
    batch = [read_upload(upload) for upload in sources.uploads(named)]
    for document, draft in batch if only is None else ():
        draft.problems += empty_claims(document)
    drafts = [draft for _, draft in batch]
    drafts[0].problems += mistakes
    resolution.resolve(drafts, sources, sources.libraries())
    problems, warnings = resolution.problems_of(drafts), resolution.warnings_of(drafts)
    if named.item_id and not problems:
        only = [sources.selection(named)[0].name]
    answer = Refused.of(problems).document() if problems else {"problems": []}
    answer["valid"] = not problems
    answer["warnings"] = [*named.warnings, *map(str, warnings)]
    others = [*named.warnings, *resolution.warnings_of(drafts[1:])]
    answer["report"] = [
        *(f"Warning: {warning}" for warning in others),
        *report.report(*batch[0], only),
    ]
    return cast(schemas.ValidationReport, answer)


def compare(sources: Sources, left: Any, right: Any) -> schemas.ComparisonReport:
    from registry.verification.runner import compare_confined

    left, right = _only_to_run(left), _only_to_run(right)
    (first, warnings), (second, more) = sources.selection(left), sources.selection(right)
    check = compare_confined(first.main(), second.main())
    equivalent = {"passed": True, "failed": False}.get(check["verdict"])
    decision = _Decision(equivalent=equivalent, **check, warnings=warnings + more)
    return cast(schemas.ComparisonReport, decision)


def _with_claims(
    sources: Sources, whole: Selection, main: Linked, claims: Sequence[Claim]
) -> Linked:
    """The item, linked to what the claims name. Claims that do not fit it are refused."""
    from registry.gates import builtin
    from registry.model.claims import claim_problems
    from registry.verification.checks.empty_claims import why_empty

    targets = dict(main.targets)
    for claim in claims:
        if problems := claim_problems(claim, main.item):
            raise Refused.of(Problem(f"--claim: {message}") for message in problems)
        if reason := why_empty(claim, main.item):
            raise Refused(f"--claim: {claim.kind} claim: {reason}")
        if (reference := claim.reference) is None:
            continue
        # A claim never names the item itself, or SWAP.qasm would prove the claim SWAP trivially.
        known = builtin.items() | {each.id: each for each in whole.items if each is not main}
        if reference.urn is None and reference.id in known:
            targets[reference] = known[reference.id]
        elif reference.urn is None and reference.id == main.id:
            raise Refused(f"--claim: {main.id} is the item itself; name another by its REF")
        else:
            urn = reference.urn or str(replace(Urn.parse(main.urn), item=reference.id))
            other = targets[reference] = sources.selection(Urn.parse(urn))[0].main()
            if other.urn == main.urn and other.item == main.item:
                raise Refused(f"--claim: {claim.text} is the item itself, so nothing is claimed")
    return replace(main, targets=targets)


def verify(
    sources: Sources, named: Urn | LocalSource, texts: Sequence[str]
) -> schemas.VerificationReport:
    from registry import verification
    from registry.formats.claimed_circuits import naming_an_item
    from registry.model.claims import parse_claim
    from registry.verification.runner import VerificationRunner

    claims = tuple(parse_claim(naming_an_item(text)) for text in texts)
    item_id = None
    if isinstance(named, LocalSource):
        # The whole file is read, since a claim may name any item in it.
        named, item_id = LocalSource(named.upload).with_manifest(sources.agency), named.item_id
    whole, warnings = sources.selection(named)
    selection = whole.choose(item_id) if item_id else whole
    if claims:
        selection = Selection.of(_with_claims(sources, whole, selection.main(), claims))
    items: list[ItemVerification] = []
    with closing(VerificationRunner()) as runner:
        for linked in selection.items:
            result = runner.verify(selection, linked.urn, claims)
            items.append(
                {
                    "id": linked.id,
                    "urn": linked.urn,
                    "kind": linked.item.kind,
                    "verdict": result.verdict,
                    "assurance": result.assurance,
                    "checks": result.checks,
                    "verifier": verification.VERSION,
                    "metrics": result.metrics,
                }
            )
    verdict = combined(item["verdict"] for item in items)
    assurance = worst_assurance(item["assurance"] for item in items)
    return {"verdict": verdict, "assurance": assurance, "items": items, "warnings": warnings}
