"""What the client works out by itself, with no server: runs, checks and conversions."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from registry import formats
from registry.client.sources import Local, Reading, Sources, identify
from registry.errors import Problem, Refused, RegistryError
from registry.formats.source import Source
from registry.linking.uploads import read_upload
from registry.model.circuits import Claim
from registry.model.linked import Linked, Selection
from registry.model.names import Urn
from registry.schemas import CheckEntry, ItemVerification, Outcomes, Verification, combined

# Notations with jumps and loops, which run on their own machine rather than as a circuit.
_MACHINE_FORMATS = ("sqram", "qpl")


def _machine_source(named: Urn | Local, reading: Reading) -> tuple[Source, str] | None:
    if isinstance(named, Urn) or named.item_id:
        return None
    source = Source(named.upload.name or "-", named.upload.data)
    try:
        format_name = formats.recognise(source, reading.format).name
    except RegistryError as error:
        raise error.within(source.name) from None
    return (source, format_name) if format_name in _MACHINE_FORMATS else None


def run(
    sources: Sources,
    source: Any,
    reading: Reading,
    shots: int | None,
    seed: int | None,
    trace: Callable[[str], None] | None = None,
) -> Outcomes:
    from registry import simulation, verification
    from registry.model.expansion import expand

    named = identify(source)
    if program := _machine_source(named, reading):
        from registry.simulation.machines.sqram import run_source

        try:
            result = run_source(*program, shots=shots, seed=seed, trace=trace)
        except RegistryError as error:
            raise error.within(program[0].name) from None
        warnings = [str(warning.within(program[0].name)) for warning in program[0].warnings]
    elif trace is not None:
        raise RegistryError("only SQRAM and QPL programs have a trace")
    else:
        selection, warnings = sources.selection(named, reading)
        linked = selection.main()
        warnings += verification.failed_gates(linked)
        result = simulation.run(expand(linked), shots, seed)
    return {
        "outcomes": dict(result.outcomes),
        "exact": result.exact,
        "engine": result.engine,
        "shots": result.shots,
        "warnings": warnings,
    }


def convert(sources: Sources, source: Any, reading: Reading, to: str) -> tuple[bytes, list[str]]:
    named = identify(source)
    if to == "original":
        return (sources.content(named) if isinstance(named, Urn) else named.upload).data, []
    program = _machine_source(named, reading)
    if program and (program[1], to) == ("qpl", "sqram"):
        from registry.formats.qpl.compiler import assembly

        try:
            return assembly(program[0]).encode(), []
        except RegistryError as error:
            raise error.within(program[0].name) from None
    selection, warnings = sources.selection(named, reading)
    return formats.write(selection, to).encode(), warnings


def validate(
    sources: Sources, source: Any, reading: Reading
) -> tuple[list[str], list[Problem], list[Problem]]:
    """The report's lines, the problems and the warnings. A file is always judged whole."""
    from registry.linking import report, resolution

    named, only = identify(source), None
    if isinstance(named, Urn):
        only = sources.closure(named)["items"]
        named, reading = Local(sources.content(named, bundle=True)), Reading()
    batch = [read_upload(upload) for upload in sources.uploads(named, reading)]
    drafts = [draft for _, draft in batch]
    resolution.resolve(drafts, sources, [*map(Urn.parse, reading.with_libraries)])
    problems, warnings = resolution.problems_of(drafts), resolution.warnings_of(drafts)
    if named.item_id and not problems:
        only = [sources.selection(named, reading)[0].name]
    return report.report(*batch[0], only), problems, warnings


def compare(
    sources: Sources, left: Any, right: Any, reading: Reading
) -> tuple[CheckEntry, list[str]]:
    from registry.verification.runner import compare_confined

    (first, warnings), (second, more) = (sources.selection(s, reading) for s in (left, right))
    return compare_confined(first.main(), second.main()), warnings + more


def _with_claims(
    sources: Sources, whole: Selection, main: Linked, claims: Sequence[Claim]
) -> Linked:
    """The item, checked against the claims' wording and linked to what they name."""
    from registry.gates import builtin
    from registry.model.claims import claim_problems

    targets = dict(main.targets)
    for claim in claims:
        if problems := claim_problems(claim, main.item):
            raise Refused.of(Problem(f"--claim: {message}") for message in problems)
        if (reference := claim.reference) is None:
            continue
        # In SWAP.qasm, the claim SWAP means the core gate: every item is equivalent to itself.
        known = builtin.items() | {each.id: each for each in whole.items if each is not main}
        if reference.urn is None and reference.id in known:
            targets[reference] = known[reference.id]
        elif reference.urn is None and reference.id == main.id:
            raise Refused(f"--claim: {main.id} is the item itself; name another by its REF")
        else:
            urn = reference.urn or str(replace(Urn.parse(main.urn), item=reference.id))
            targets[reference] = sources.selection(Urn.parse(urn), Reading())[0].main()
    return replace(main, targets=targets)


def verify(
    sources: Sources, source: Any, reading: Reading, claim_texts: Sequence[str]
) -> tuple[Verification, list[str]]:
    from registry import verification
    from registry.model.claims import parse_claim
    from registry.verification.runner import VerificationRunner

    claims = tuple(map(parse_claim, claim_texts))
    named = identify(source)
    item_id = named.item_id if isinstance(named, Local) else None
    whole, warnings = sources.selection(
        Local(named.upload) if isinstance(named, Local) else named, reading
    )
    selection = whole.choose(item_id) if item_id else whole
    if claims:
        selection = Selection.of(_with_claims(sources, whole, selection.main(), claims))
    examiner = VerificationRunner()
    items: list[ItemVerification] = []
    try:
        for linked in selection.items:
            finding = examiner.examine(selection, linked.urn, claims)
            items.append(
                {
                    "id": linked.id,
                    "urn": linked.urn,
                    "kind": linked.item.kind,
                    "verdict": finding.verdict,
                    "checks": finding.checks,
                    "verifier": verification.VERSION,
                    "metrics": finding.metrics,
                }
            )
    finally:
        examiner.close()
    return {"verdict": combined(item["verdict"] for item in items), "items": items}, warnings
