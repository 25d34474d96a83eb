"""The parts of an SPDX licence expression."""

import contextlib
import re

from packaging.licenses import InvalidLicenseExpression, canonicalize_license_expression

SPDX_LIST = "https://spdx.org/licenses/"
OPERATORS = ("and", "or", "with", "(", ")")


def tokens(expression: str) -> list[str]:
    return re.findall(r"[()]|[^\s()]+", expression)


def _listed(token: str) -> str | None:
    """A licence's identifier as SPDX spells it, if it is on their list."""
    if not token.lower().startswith("licenseref-"):
        with contextlib.suppress(InvalidLicenseExpression):
            return canonicalize_license_expression(token.removesuffix("+"))
    return None


def listed_in(expression: str) -> list[str]:
    """The licences of SPDX's list that an expression names."""
    return list(dict.fromkeys(filter(None, map(_listed, tokens(expression)))))


def plain_choices(expression: str) -> list[str]:
    """The licences, if the expression is no more than a choice among listed ones; or else none."""
    names = [token for token in tokens(expression) if token.lower() not in ("or", "(", ")")]
    return listed_in(expression) if all(_listed(n) and "+" not in n for n in names) else []


def url_of(name: str) -> str:
    return f"{SPDX_LIST}{name}.html"
