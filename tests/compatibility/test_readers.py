"""Today's readers make of each frozen source what 0.1.0's did."""

import re

import pytest

from tests.compatibility import frozen
from tests.compatibility.v0_1_0 import history

PUBLISHED = frozen.publications(frozen.log())
FRACTION = re.compile(r'(?<= [ri]=")([-+.\de]+)(?=")')


def test_the_same_releases_are_made(republished):
    assert sorted(frozen.publications(republished.log())) == sorted(PUBLISHED)


@pytest.mark.parametrize("urn", PUBLISHED)
def test_the_canonical_form_and_the_pins_are_as_frozen(republished, urn):
    statement, old = frozen.publications(republished.log())[urn], PUBLISHED[urn]
    today = republished.content(statement["canonical_sha256"]).decode()
    then = frozen.content(old["canonical_sha256"]).decode()
    if urn in history.INEXACT:
        numbers = [[float(n) for n in FRACTION.findall(text)] for text in (today, then)]
        assert numbers[0] == pytest.approx(numbers[1], rel=0, abs=1e-14)
        today, then = FRACTION.sub("", today), FRACTION.sub("", then)
    assert today == then
    if b"OPENQASM 3" in frozen.content(old["sha256"]):
        old = old | {"format": "qasm3"}  # 0.1.0 wrongly recorded these as qasm2.
    for key in ("sha256", "format", "filename", "source", "pins", "depends"):
        assert statement[key] == old[key], key
