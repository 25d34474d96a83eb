"""The built-in libraries as a `ReleaseIndex`, so that they resolve with no database."""

from collections.abc import Sequence
from functools import cache

from registry.gates import builtin
from registry.linking.drafts import signature_of
from registry.linking.signatures import ItemSignature, ReleaseIndex, ReleaseSignature
from registry.model.expansion import expand
from registry.model.names import Urn, folded, version_key, version_matches


@cache
def _signatures(urn: Urn) -> dict[str | None, ItemSignature]:
    newest = max(version_key(u.version) for u in builtin.files() if u.library == urn.library)
    signatures = {}
    for linked in builtin.linked(urn).values():
        signature = signature_of(linked.item, urn)
        signature.latest = version_key(urn.version) == newest
        if signature.kind == "gate":
            signature.operations = 1
        else:
            schedule = expand(linked, [0] * signature.parameters)
            signature.operations, signature.depth = len(schedule.instructions), 1
        signatures[signature.urn.item] = signature
    return signatures


class BuiltinIndex(ReleaseIndex):
    def release(self, ref: Urn) -> ReleaseSignature | None:
        for urn in reversed(builtin.files()):
            if urn.library == folded(ref.library) and version_matches(ref.version, urn.version):
                return ReleaseSignature(urn, builtin.library(urn).kind, (urn,))
        return None

    def items(self, item_id: str, agency: str, library: str | None) -> Sequence[ItemSignature]:
        return [
            _signatures(urn)[item_id]
            for urn in builtin.files()
            if (library is None or urn.library == folded(library)) and item_id in _signatures(urn)
        ]
