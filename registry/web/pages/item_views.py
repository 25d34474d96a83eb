"""The diagrams and details of items. These functions run confined, and know nothing of requests."""

from urllib.parse import quote

from registry.linking.assembly import open_closure
from registry.model.linked import Linked
from registry.render.report.item_view import ItemView, item_view
from registry.render.svg.glyphs import Links
from registry.schemas import Closure

OPERATIONS_A_PAGE = 200


def _links(home: str, unregistered: frozenset[Linked] = frozenset()) -> Links:
    return lambda used: None if used in unregistered else home + quote(used.urn, safe=":")


def registered(closure: Closure, home: str, page: int) -> ItemView:
    """The view of a published item. A link is `home`, the home page's URL, followed by a URN."""
    linked = open_closure(closure).items[0]
    # The page lists the claims itself, with their results.
    return item_view(linked, _links(home), OPERATIONS_A_PAGE, page, with_claims=False)


def pasted(linked: Linked, unregistered: frozenset[Linked], home: str) -> ItemView:
    """The view of a pasted item, in which only what is published is linked."""
    return item_view(linked, _links(home, unregistered), 5 * OPERATIONS_A_PAGE)
