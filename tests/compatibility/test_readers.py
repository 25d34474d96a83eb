"""Today's readers make of each frozen source what 0.1.0's did."""

import re

import pytest

from tests.compatibility import frozen
from tests.compatibility.v0_1_0 import history

PUBLISHED = frozen.publications(frozen.log())
FRACTION = re.compile(r'(?<= [ri]=")([-+.\de]+)(?=")')


@pytest.fixture(scope="module")
def republished(new_database):
    """Each release's statement and canonical form, with everything published afresh."""
    with new_database() as url, frozen.opened(url) as (operator, subject):
        history.publish_afresh(operator, subject)
        statements = frozen.publications(subject.log())
        return {u: (s, subject.content(s["canonical_sha256"])) for u, s in statements.items()}


def test_the_same_releases_are_made(republished):
    assert sorted(republished) == sorted(PUBLISHED)


@pytest.mark.parametrize("urn", PUBLISHED)
def test_the_canonical_form_and_the_pins_are_as_frozen(republished, urn):
    statement, form = republished[urn]
    old = PUBLISHED[urn]
    today, then = form.decode(), frozen.content(old["canonical_sha256"]).decode()
    if urn in history.INEXACT:
        numbers = [[float(n) for n in FRACTION.findall(text)] for text in (today, then)]
        assert numbers[0] == pytest.approx(numbers[1], rel=0, abs=1e-14)
        today, then = FRACTION.sub("", today), FRACTION.sub("", then)
    assert today == then
    for key in ("sha256", "format", "filename", "source", "pins", "depends"):
        assert statement[key] == old[key], key
