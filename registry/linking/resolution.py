"""Pins every reference of a batch, then checks what only the pinned targets can show."""

import contextlib
from collections.abc import Collection, Iterator, Sequence

from registry.errors import Problem, Refused, RegistryError, Unavailable
from registry.linking.drafts import Draft, ItemDraft, ReleaseDraft
from registry.linking.resolver import Resolver
from registry.linking.signatures import ItemSignature, ReleaseIndex
from registry.model.identity import Reference
from registry.model.names import Urn
from registry.settings import NESTING, OPERATIONS


def resolve(
    drafts: Sequence[Draft],
    index: ReleaseIndex,
    with_libraries: Sequence[Urn] = (),
    settled: Collection[ReleaseDraft] = (),
) -> None:
    """Fills in the drafts' pins, and adds to their problems and warnings.

    `settled` releases are published already. Their signatures are final and their pins stand.
    """
    resolver = Resolver(drafts, index)
    named = [urn for ref in with_libraries for urn in resolver.release(ref.release).libraries]
    for draft in drafts:
        fresh = [release for release in draft.releases if release not in settled]
        visible = named + (_pin_libraries(resolver, draft) if fresh else [])
        for release in fresh:
            _pin_items(resolver, draft, release, visible)
        # A repeated instance's library references are not resolved, so its items' cannot be.
        if fresh or not draft.releases[-1].references:
            for release in (release for release in draft.releases if release in settled):
                _note_what_would_be_pinned(resolver, draft, release, visible)
    check_pinned(drafts, settled)


def check_pinned(drafts: Sequence[Draft], settled: Collection[ReleaseDraft] = ()) -> None:
    """Checks each use against its target, and makes the signatures of the drafts final."""
    pending = {
        id(item.signature): (draft, item)
        for draft in drafts
        for release in draft.releases
        if release not in settled
        for item in release.items
    }
    for draft, item in _targets_first(pending):
        _check(draft, item)


def problems_of(drafts: Sequence[Draft]) -> list[Problem]:
    return [p.within(d.name) for d in drafts for p in sorted(d.problems, key=lambda p: p.line)]


def warnings_of(drafts: Sequence[Draft]) -> list[Problem]:
    return [p.within(d.name) for d in drafts for p in sorted(d.warnings, key=lambda p: p.line)]


def _pin_libraries(resolver: Resolver, draft: Draft) -> list[Urn]:
    libraries: list[Urn] = []
    for release in draft.releases:
        for link in release.references:
            try:
                target = resolver.library(link.reference, draft, release.urn.agency)
                if target.kind not in (link.kind, "mixed"):
                    raise Refused(f"{target.urn} is not a {link.kind} library")
            except Refused as error:
                draft.problems.append(Problem(error.detail, link.line))
            else:
                release.pins[link.reference] = target.urn
                libraries.append(target.urn)
    return libraries


def _pin_items(resolver: Resolver, draft: Draft, release: ReleaseDraft, named: list[Urn]) -> None:
    known: dict[Reference, ItemSignature | RegistryError] = {}
    for item in release.items:
        for reference, use in item.uses.items():
            if reference not in known:
                try:
                    known[reference] = resolver.item(reference, draft, release, named)
                except Unavailable:
                    raise
                except RegistryError as error:
                    known[reference] = error
            target = known[reference]
            if isinstance(target, RegistryError):
                draft.problems.append(use.problem(f"{_place(item)}: {target.detail}"))
                continue
            item.pins[reference] = target
            if target.yanked:
                message = f"{_place(item)}: it uses {target.urn}, which is yanked"
                draft.warnings.append(use.problem(message))


def _note_what_would_be_pinned(
    resolver: Resolver, draft: Draft, release: ReleaseDraft, named: list[Urn]
) -> None:
    for reference in {reference for item in release.items for reference in item.uses}:
        with contextlib.suppress(Refused):
            release.would_pin[reference] = resolver.item(reference, draft, release, named).urn


def _place(item: ItemDraft) -> str:
    return f"{item.signature.kind} {item.signature.urn.item}"


def _targets_first(
    pending: dict[int, tuple[Draft, ItemDraft]],
) -> Iterator[tuple[Draft, ItemDraft]]:
    """Each item after those that it uses. A pin that closes a cycle is reported and dropped."""
    done: set[int] = set()
    for start in pending:
        # A list, not recursion: a chain of references may be far longer than Python's stack.
        path = {} if start in done else {start: iter(list(pending[start][1].pins.items()))}
        while path:
            key = next(reversed(path))
            draft, item = pending[key]
            reference, target = next(path[key], (None, None))
            if reference is None or target is None:
                del path[key]
                done.add(key)
                yield draft, item
            elif id(target) in path:
                loop = [*list(path)[list(path).index(id(target)) :], id(target)]
                shown = " -> ".join(pending[k][1].signature.urn.item or "" for k in loop)
                message = f"{_place(item)}: the references form a cycle: {shown}"
                if reference.kind == "item" and len(loop) > 2:
                    message += "; an equivalence holds both ways, so one of the claims is enough"
                draft.problems.append(item.uses[reference].problem(message))
                del item.pins[reference]
            elif id(target) in pending and id(target) not in done:
                path[id(target)] = iter(list(pending[id(target)][1].pins.items()))


def _check(draft: Draft, item: ItemDraft) -> None:
    signature = item.signature
    for constraint in item.constraints:
        target = item.pins.get(constraint.reference)
        if target is not None and target.size:
            draft.problems += constraint.problems(target)
            draft.warnings += constraint.warnings(target)
    item.constraints = []
    for reference, target in item.pins.items():
        runs = item.uses[reference].runs
        signature.operations += runs * target.operations
        signature.depth = max(signature.depth, target.depth + 1)
        signature.invertible &= target.invertible or not runs
    # A count over its limit is reset, or every item that uses this one would report it too.
    if signature.depth > NESTING.value:
        message = NESTING.exceeded(f"references nest {signature.depth} levels deep")
        draft.problems.append(Problem(f"{_place(item)}: {message}", item.line))
        signature.depth = 0
    if signature.operations > OPERATIONS.value:
        message = OPERATIONS.exceeded(f"it expands to {signature.operations:,} operations")
        draft.problems.append(Problem(f"{_place(item)}: {message}", item.line))
        signature.operations = 0
