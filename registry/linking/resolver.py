"""Finds the one item or library that a reference means, by the levels of the search order."""

import posixpath
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from urllib.parse import unquote, urlsplit

from registry.errors import Refused
from registry.gates import builtin
from registry.gates.builtin import CORE
from registry.linking.builtin_index import BuiltinIndex
from registry.linking.drafts import Draft, ReleaseDraft, release_key
from registry.linking.signatures import ItemSignature, ReleaseIndex, ReleaseSignature
from registry.model.identity import Reference
from registry.model.names import (
    BUILTIN_AGENCY,
    Urn,
    folded,
    is_version,
    version_key,
    version_matches,
)


class Resolver:
    """Searches a batch, the built-in libraries and, only if needed, a `ReleaseIndex`."""

    def __init__(self, drafts: Sequence[Draft], index: ReleaseIndex) -> None:
        self._index = index
        self._builtin = BuiltinIndex()
        self._documents = {_normalised(draft.name): draft for draft in drafts}
        self._releases: dict[tuple[str, str], list[ReleaseSignature]] = defaultdict(list)
        self._items: dict[str | None, list[ItemSignature]] = defaultdict(list)
        self._by_release: dict[object, dict[str | None, ItemSignature]] = {}
        for release in (release for draft in drafts for release in draft.releases):
            key = release_key(release.urn)
            if key not in self._by_release:
                self._releases[key[:2]].append(release.signature)
                self._by_release[key] = {i.signature.urn.item: i.signature for i in release.items}
                for item_id, signature in self._by_release[key].items():
                    self._items[item_id].append(signature)
        self._published = cache(self._published_items)
        self.release = cache(self._release)

    def _index_of(self, agency: str) -> ReleaseIndex:
        return self._builtin if folded(agency) == BUILTIN_AGENCY else self._index

    def _published_items(
        self, item_id: str, agency: str, library: str | None
    ) -> Sequence[ItemSignature]:
        return self._index_of(agency).items(item_id, agency, library)

    def _release(self, ref: Urn) -> ReleaseSignature:
        in_batch = [
            release
            for release in self._releases.get((folded(ref.agency), folded(ref.library)), ())
            if version_matches(ref.version, release.urn.version)
        ]
        if in_batch:
            return max(in_batch, key=lambda release: version_key(release.urn.version))
        found = self._index_of(ref.agency).release(ref)
        if found is None:
            raise Refused(f"{ref} is not published here; publish or mirror it first")
        return found

    def library(self, reference: Reference, draft: Draft, agency: str) -> ReleaseSignature:
        """The release that an instance's reference, or a reference's library, means."""
        where = self._address(reference, draft)
        if isinstance(where, Urn):
            return self.release(where.release)
        if where is not None:
            named = [r for r in where.releases if reference.id in (None, r.urn.library)]
            if not named:
                raise Refused(f"{where.name} has no library {reference.id}")
            return named[-1].signature
        library, version = reference.id or "", reference.version or "latest"
        if reference.agency:
            return self.release(Urn(reference.agency, library, version))
        owners = {
            key[0]: releases[0].urn.agency
            for key, releases in self._releases.items()
            if key[1] == folded(library)
        }
        if len(owners) > 1 and folded(agency) not in owners:
            raise Refused(f"library {library} is ambiguous between {' and '.join(owners.values())}")
        if not owners and library == CORE:
            agency = BUILTIN_AGENCY
        elif len(owners) == 1:
            (agency,) = owners.values()
        return self.release(Urn(agency, library, version))

    def item(
        self,
        reference: Reference,
        draft: Draft,
        home: ReleaseDraft,
        named: Sequence[Urn],
        remedy: str = "name its library with --with",
    ) -> ItemSignature:
        """The item that a reference means. `named` are the libraries of `--with` or an instance."""
        other_kinds: list[ItemSignature] = []
        for level in self._levels(reference, draft, home, named):
            narrowed = [signature for signature in level if _fits(reference, signature)]
            matches = [s for s in narrowed if reference.accepts(s.kind)]
            other_kinds += narrowed
            if matches:
                return _only(reference, matches)
        what = reference.kind.replace("-", " ")
        if other_kinds:
            found = other_kinds[0]
            raise Refused(f"{what} {reference} is not found; {found.urn} is a {found.kind}")
        if where := self._address(reference, draft):
            name = where.name if isinstance(where, Draft) else where.release
            raise Refused(f"{what} {reference} is not found in {name}")
        if _names_its_library(reference):
            raise Refused(f"{what} {reference} is not found in that library")
        raise Refused(
            f"{what} {reference} is not found in this library, this batch, the libraries named, "
            f"qisreg:core, or the releases of {reference.agency or home.urn.agency}; publish it "
            f"first, or {remedy}{_nickname_hint(reference)}"
        )

    def _levels(
        self, reference: Reference, draft: Draft, home: ReleaseDraft, named: Sequence[Urn]
    ) -> Iterator[Sequence[ItemSignature]]:
        item_id = reference.id
        where = self._address(reference, draft)
        if isinstance(where, Draft):
            signatures = [item.signature for release in where.releases for item in release.items]
            yield [signature for signature in signatures if item_id in (None, signature.urn.item)]
            return
        item_id = item_id or (where.item if where else None)
        if item_id is None:
            raise Refused(f"{reference} names a release; add the ID of a {reference.kind} in it")
        if where is not None:
            yield self._within(self.release(where.release).libraries, item_id)
            return
        library = reference.library
        if library and _names_its_library(reference):
            agency = reference.agency or home.urn.agency
            yield self._within(self.library(library, draft, agency).libraries, item_id)
            return
        yield self._within([home.urn], item_id)
        yield self._items.get(item_id, ())
        yield self._within(named, item_id)
        if reference.agency is None:
            yield self._current(reference, item_id, BUILTIN_AGENCY, library.id if library else CORE)
        agency = reference.agency or home.urn.agency
        current = self._current(reference, item_id, agency, library.id if library else None)
        yield [signature for signature in current if folded(signature.urn.agency) == folded(agency)]
        if reference.agency is not None:
            yield current

    def _within(self, libraries: Iterable[Urn], item_id: str) -> list[ItemSignature]:
        found: list[ItemSignature] = []
        for urn in dict.fromkeys(libraries):
            in_batch = self._by_release.get(release_key(urn))
            if in_batch is None:
                published = self._published(item_id, urn.agency, urn.library)
                found += [s for s in published if release_key(s.urn) == release_key(urn)]
            elif item_id in in_batch:
                found.append(in_batch[item_id])
        return found

    def _current(
        self, reference: Reference, item_id: str, agency: str, library: str | None
    ) -> list[ItemSignature]:
        """The published items that may be newly pinned: the latest, or those of the version."""
        published, version = self._published(item_id, agency, library), reference.version
        if version in (None, "latest"):
            return [signature for signature in published if signature.latest]
        return [s for s in published if not s.yanked or is_version(version or "")]

    def _address(self, reference: Reference, draft: Draft) -> Urn | Draft | None:
        """Where a URN or URI leads. Paths and addresses are only looked up, never opened."""
        if urn := Urn.of_scheme(reference.urn) or Urn.of_scheme(reference.uri):
            return urn
        if reference.uri is None:
            return None
        address = reference.uri.partition("#")[0]
        if not address:
            return draft
        if address in draft.broken_links:
            raise Refused(f"cannot follow {address}: {draft.broken_links[address]}")
        name = draft.links.get(address) or _beside(draft.name, address)
        if urn := Urn.of_scheme(name):
            return urn
        is_remote = name.lower().startswith(("http:", "https:"))
        if is_remote and address not in draft.links and (urn := self._index.locate(address)):
            return urn
        if _normalised(name) not in self._documents:
            raise Refused(
                f"{address} is not in this batch, and a registry never opens a path or address; "
                "publish with the qisreg command, which follows it, or refer to it by URN"
            )
        return self._documents[_normalised(name)]


def _nickname_hint(reference: Reference) -> str:
    wanted = (reference.id or "").casefold()
    for gate_id, gate in builtin.gates().items() if reference.kind.startswith("gate") else ():
        if wanted in (name.casefold() for name in (gate_id, *gate.nicknames)):
            return f". The built-in gate is {builtin.items()[gate_id].urn}"
    return ""


def _beside(name: str, address: str) -> str:
    try:
        has_scheme = bool(urlsplit(address).scheme)
    except ValueError:
        has_scheme = True
    return address if has_scheme else posixpath.join(posixpath.dirname(name), unquote(address))


def _normalised(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/"))


def _names_its_library(reference: Reference) -> bool:
    """Whether it says which library is meant, and not just what that is called."""
    library = reference.library
    return bool(library and (library.agency or library.version or library.urn or library.uri))


def _fits(reference: Reference, signature: ItemSignature) -> bool:
    """Whether an item has the agency, library and version asked for, itself or by its release."""
    urn, agency, library = signature.urn, reference.agency, reference.library
    if agency and folded(agency) not in (folded(signature.agency), folded(urn.agency)):
        return False
    if (
        library
        and not _names_its_library(reference)
        and folded(library.id or "") != folded(urn.library)
    ):
        return False
    return any(version_matches(reference.version, v) for v in (signature.version, urn.version))


def _only(reference: Reference, matches: list[ItemSignature]) -> ItemSignature:
    """The one match. Of a library's releases, only the highest that is not yanked counts."""
    # An item that has the version itself wins over one whose release has it.
    matches = [s for s in matches if version_matches(reference.version, s.version)] or matches
    best: dict[object, ItemSignature] = {}
    for signature in sorted(matches, key=lambda s: (not s.yanked, version_key(s.urn.version))):
        best[release_key(signature.urn)[:2], signature.urn.item] = signature
    if len(best) > 1:
        urns = sorted(str(signature.urn) for signature in best.values())
        listed = " and ".join(urns[:10]) + (f" and {len(urns) - 10} more" if urns[10:] else "")
        narrow = "LibraryID, AgencyID or Version" if reference.id else "an ID"
        raise Refused(f"{reference} is ambiguous between {listed}; narrow it with {narrow}")
    return next(iter(best.values()))
