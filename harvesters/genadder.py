"""Generates ripple-carry adders in the manner of NIST's GenAdder, and imports what it wrote."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from registry import formats
from registry.errors import Problem, Refused, RegistryError
from registry.formats.genadder.layout import NOT_GATES, adder_circuit, controlled_not, width_of
from registry.formats.source import Source
from registry.linking.assembly import select
from registry.linking.drafts import make_draft
from registry.model.circuits import Circuit, Equivalence, Operation
from registry.model.claims import adder_claim
from registry.model.identity import Identification, Reference, builtin_gate
from registry.model.libraries import Item, Library
from registry.model.linked import Linked
from registry.model.names import BUILTIN_AGENCY, Urn
from registry.settings import QUBITS

LIBRARY = "genadder"
_DESCRIPTION = "Ripple-carry adders, one for each width."
_WIDTHS = re.compile(r"([0-9]{1,18})(?:\s*(?:-|–|\.\.)\s*([0-9]{1,18}))?")


def adder(width: int) -> Circuit:
    """The adder of two numbers of `width` bits."""
    _check_width(width)
    return adder_circuit(width, map(controlled_not, _gates(width)))


def _gates(width: int) -> Iterator[tuple[int, ...]]:
    # Bit i of each input is followed by the carry out of that bit, so its carry in is at a - 1.
    stages = [(a, a + 1, a + 2) for a in range(1, 3 * width, 3)]
    for a, b, carry in stages:
        yield from ((a, b, carry), (a, b))
        if a > 1:
            yield a - 1, b, carry
    for a, b, carry in reversed(stages):
        # Every carry but the last goes back to 0, before the carry in changes b into the sum.
        if carry < 3 * width:
            if a > 1:
                yield a - 1, b, carry
            yield from ((a, b, carry), (a, carry))
        if a > 1:
            yield a - 1, b


def _check_width(width: int) -> None:
    if width < 1:
        raise Refused(f"an adder has 1 bit or more, not {width}")
    QUBITS.check(3 * width, f"an adder of {width:,} bits has {3 * width:,} qubits")


def parse_widths(text: str) -> list[int]:
    """From text such as "8", "2-50" or "2,4,8-10": ascending, and each width once."""
    widths: set[int] = set()
    for part in text.split(","):
        match = _WIDTHS.fullmatch(part.strip())
        if match is None:
            raise Refused(f"{part.strip()!r} is not a width or a range, such as 8 or 2-50")
        first, last = int(match[1]), int(match[2] or match[1])
        if first > last:
            raise Refused(f"the range {match[0]} runs backwards; write {last}-{first}")
        _check_width(first)
        _check_width(last)
        widths.update(range(first, last + 1))
    return sorted(widths)


def imported(source: Source) -> tuple[list[Circuit], list[Problem]]:
    """The adders in any form of GenAdder's output, right or wrong, and the reader's warnings."""
    try:
        is_xml = source.text.lstrip().startswith("<")
        document = formats.read(source, "qis-xml" if is_xml else "genadder")
        warnings = list(document.warnings)
        if is_xml:
            items = select([make_draft(document, source.name, source.stem)]).items
            adders = [_as_adder(linked, warnings) for linked in items]
        else:
            adders = [item for item in document.libraries[0].items if isinstance(item, Circuit)]
        if not adders:
            raise Refused.at(1, "the file holds no adder")
    except RegistryError as error:
        raise error.within(source.name) from None
    return adders, [warning.within(source.name) for warning in warnings]


def _as_adder(linked: Linked, warnings: list[Problem]) -> Circuit:
    item = linked.item
    if not isinstance(item, Circuit) or item.parameters or item.bit_registers:
        raise Refused.at(item.line, f"this {item.kind} is no GenAdder output; publish it instead")
    if item.layout or item.ancillas or item.garbage:
        message = "GenAdder declares no layout, ancillas or garbage; publish this circuit instead"
        raise Refused.at(item.line, message)
    width = width_of(item.size, item.line)
    claimed = adder_claim(width)
    if any((claim.kind, claim.text) != (claimed.kind, claimed.text) for claim in item.claims):
        warnings.append(Problem("its own claims are replaced by the claim that it adds", item.line))
    return adder_circuit(width, (_normalised(linked, operation) for operation in item.operations()))


def _normalised(owner: Linked, operation: Operation) -> Operation:
    """The operation as the generator writes it, so that the same gates make the same circuit."""
    if not isinstance(operation.action, Reference):
        return operation
    target = owner.target(operation.action)
    if Urn.parse(target.urn).agency != BUILTIN_AGENCY:
        message = f"{target.id} is not built in, so this is no GenAdder output; publish it instead"
        raise Refused.at(operation.line, message)
    action = replace(builtin_gate(target.id), kind=operation.action.kind)
    if action in NOT_GATES and all(mapping.value is None for mapping in operation.maps):
        return controlled_not(operation.qubits, operation.line)
    return replace(operation, action=action)


def merged(previous: Library | None, circuits: Iterable[Circuit]) -> Library | None:
    """The next release: the earlier items, with these added or put in their place.

    None if that is what `previous` already holds. Agency and version are left for publishing.
    """
    fresh: dict[str | None, Item] = {}
    for circuit in map(_unpublished, circuits):
        if fresh.setdefault(circuit.identification.id, circuit) != circuit:
            raise Refused(f"two different circuits are both {circuit.identification.id}")
    earlier = {
        item.identification.id: _unpublished(item) for item in (previous.items if previous else ())
    }
    if all(earlier.get(item_id) == item for item_id, item in fresh.items()):
        return None
    items = sorted((earlier | fresh).values(), key=lambda item: item.size)
    library = Library.of(items, previous.description if previous else _DESCRIPTION)
    name = previous.name if previous else "GenAdder adders"
    return replace(library, identification=Identification(LIBRARY), name=name)


def _unpublished(item: Item) -> Item:
    own = replace(item.identification, agency=None, version=None, urn=None)
    if isinstance(item, Equivalence):
        return replace(item, circuit=replace(item.circuit, identification=own))
    return replace(item, identification=own)
