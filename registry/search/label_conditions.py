"""SQL conditions on the labels of a release."""

import re
from typing import Any

from sqlalchemy import ColumnElement, and_, or_, select

from registry.errors import RegistryError
from registry.model import licenses
from registry.search import labels
from registry.store.search_tables import search_labels

_MOST_LICENSE_TOKENS = 64
_IDENTIFIER = re.compile(r"[\w.:+-]+")


def has_label(release_id: ColumnElement[Any], label: str) -> ColumnElement[bool]:
    """The condition that a release has a label."""
    rows = select(search_labels.c.release_id).where(search_labels.c.label == label)
    return release_id.in_(rows.correlate(None))


def has_license(release_id: ColumnElement[Any], expression: str) -> ColumnElement[bool]:
    """The condition that a release's licence names what an SPDX expression does."""
    waiting = licenses.tokens(expression)[::-1]
    malformed = RegistryError(
        f"license: {expression[:80]!r} is no SPDX expression; give one such as Apache-2.0 or "
        "'MIT OR BSD-3-Clause'"
    )

    def take(*words: str) -> bool:
        return bool(waiting and waiting[-1].lower() in words and waiting.pop())

    def any_of() -> ColumnElement[bool]:
        choices = [[operand()]]
        while True:
            if take("or"):
                choices.append([])
            elif not take("and", "with"):
                return or_(*(and_(*parts) for parts in choices))
            choices[-1].append(operand())

    def operand() -> ColumnElement[bool]:
        if take("("):
            inner = any_of()
            if take(")"):
                return inner
        elif waiting and not take(*licenses.OPERATORS) and _IDENTIFIER.fullmatch(waiting[-1]):
            return has_label(release_id, labels.license(waiting.pop()))
        raise malformed

    if len(waiting) > _MOST_LICENSE_TOKENS:
        raise malformed
    condition = any_of()
    if waiting:
        raise malformed
    return condition
