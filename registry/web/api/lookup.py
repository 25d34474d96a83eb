"""What a client needs to resolve a file's references without sending the file."""

from dataclasses import asdict
from typing import cast

from pydantic import Field

from registry.catalog.read.lookup import CatalogIndex
from registry.schemas import Location, Page, ShelfItem
from registry.web.arguments import Arguments, Name
from registry.web.openapi import TypedBlueprint
from registry.web.services import services

blueprint = TypedBlueprint("resolving", __name__)


class ItemsWanted(Arguments):
    id: Name
    agency: Name
    library: Name = ""


class AddressWanted(Arguments):
    address: str = Field(description="It is compared with the mirrors' URLs, and never opened")


@blueprint.get("/lookup")
def lookup(wanted: ItemsWanted) -> Page[ShelfItem]:
    """List every version of an agency's items that have one ID."""
    with services().database.reading() as connection:
        found = CatalogIndex(connection).items(wanted.id, wanted.agency, wanted.library or None)
    items = [
        cast(ShelfItem, asdict(signature) | {"urn": str(signature.urn)}) for signature in found
    ]
    return {"items": items, "next": None}


@blueprint.get("/locate")
def locate(wanted: AddressWanted) -> Location:
    """Tell which object an address on a mirrored registry names."""
    with services().database.reading() as connection:
        urn = CatalogIndex(connection).locate(wanted.address)
    return {"urn": str(urn) if urn else None}
