import re
from pathlib import Path

import pytest

from registry.model.claims import parse_claim
from registry.verification import run_checks
from tests.verification.items import made

MANUAL = Path(__file__).parents[2] / "docs" / "claims.md"
EXAMPLES = re.findall(
    r"^\| `([A-Z][^`]+)` \| `([^`]+)` \| ([a-z]+) \|$", MANUAL.read_text("utf-8"), re.M
)


def test_the_manual_has_an_example_of_each_kind():
    assert {kind for *_, kind in EXAMPLES} == {"function", "table", "distribution", "equivalence"}


@pytest.mark.parametrize(("gates", "text", "kind"), EXAMPLES)
def test_each_example_passes(gates, text, kind):
    _, check = run_checks(made(gates, claims=(parse_claim(text),)))
    assert (check.name, check.verdict) == (kind, "passed")
