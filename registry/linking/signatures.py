"""Signatures: what resolving needs to know of a reference's target, and the index of them."""

from collections.abc import Sequence
from dataclasses import dataclass

from registry.model.names import Urn


@dataclass(slots=True)
class ItemSignature:
    """An item, without its content.

    `agency` and `version` are the item's own. `operations`, `depth` and `invertible` take in all
    that it uses, so a draft's are final only once it is resolved. `latest` and `yanked` are its
    release's.
    """

    urn: Urn
    kind: str
    agency: str
    version: str
    size: int
    parameters: int = 0
    required_parameters: int = 0
    operations: int = 0
    depth: int = 0
    invertible: bool = True
    latest: bool = True
    yanked: bool = False
    name: str | None = None


@dataclass(frozen=True, slots=True)
class ReleaseSignature:
    """A release, without its content.

    `kind` is a library's kind, or `instance`. `libraries` are those that hold its items: the
    library itself, or the instance's members.
    """

    urn: Urn
    kind: str
    libraries: tuple[Urn, ...]
    yanked: bool = False


class ReleaseIndex:
    """Looks up what has been published already. This base finds nothing, for a file on its own."""

    def release(self, ref: Urn) -> ReleaseSignature | None:
        """The release that a REF means. Only an exact version finds a yanked one."""
        return None

    def items(self, item_id: str, agency: str, library: str | None) -> Sequence[ItemSignature]:
        """Every version of the items with this ID that are the agency's or in its libraries."""
        return ()

    def locate(self, address: str) -> Urn | None:
        """What an `http(s):` address names, if it is one of this or a mirrored registry."""
        return None
