"""The order of a harvest, in which a file comes after those that its claims name.

Otherwise a claim would be pinned to the last harvest's release of a file that has since changed.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from registry.client.files import upload_of_file
from registry.client.manifests.cascade import ManifestCascade
from registry.errors import RegistryError
from registry.model.names import Urn, folded, is_name

# An agency and a library, folded.
LibraryKey = tuple[str, str]


def library_key(urn: Urn) -> LibraryKey:
    return folded(urn.agency), folded(urn.library)


def targets_first(releases: Mapping[Path, Urn], manifests: ManifestCascade) -> list[Path]:
    files = {library_key(urn): path for path, urn in releases.items()}
    needs = {
        path: {files[key] for key in _named(path, urn, manifests) if key in files} - {path}
        for path, urn in releases.items()
    }
    depths: dict[Path, int] = {}
    while not depths and needs:
        try:
            for path in TopologicalSorter(needs).static_order():
                depths[path] = 1 + max((depths[other] for other in needs[path]), default=0)
        except CycleError as error:
            # Claims that name each other's earlier releases have no order.
            target, path = error.args[1][:2]
            needs[path].remove(target)
    return sorted(releases, key=depths.__getitem__)


def _named(path: Path, own: Urn, manifests: ManifestCascade) -> Iterator[LibraryKey]:
    claims = list(manifests.options_for(path).claims or ())
    # A file that cannot be read is reported when its turn comes.
    with suppress(RegistryError):
        claims += upload_of_file(path).claims_in_comments()
    for text in (claim.text.strip() for claim in claims):
        if urn := Urn(own.agency, text) if is_name(text) else Urn.parse_if_valid(text):
            yield library_key(urn)
