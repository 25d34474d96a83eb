"""Runs every query in the docs. Each ends with a comment that lists its results."""

import re

import pytest

from harvesters.adders import harvest_adders
from tests.search.queries import values
from tests.servers import ROOT, drain

PAGE = (ROOT / "docs" / "search.md").read_text()
RECIPES = re.findall(r"```(xpath|xquery)\n(.*?)\n\(: (.*?) :\)\n```", PAGE, re.DOTALL)


@pytest.fixture(scope="module")
def registry(shared_registry):
    harvest_adders(shared_registry, "2-9", [], "demo")
    drain(shared_registry.api.database)
    return shared_registry


def test_no_recipe_is_left_out():
    assert len(RECIPES) == len(re.findall("```x", PAGE)) > 0


@pytest.mark.parametrize(("language", "text", "results"), RECIPES, ids=range(len(RECIPES)))
def test_recipe(registry, language, text, results):
    assert values(registry, text, xquery=language == "xquery") == results.split(" | ")


def test_metrics_are_the_same_from_the_index_and_from_saxon(registry):
    adders = "//Circuit[starts-with(Identification/ID, 'adder')]"
    # An adder of N bits has 7N - 6 gates.
    expected = [str(7 * bits - 6) for bits in range(2, 10)]
    assert values(registry, f"{adders}/reg:metric(., 'operations')") == expected
    assert values(registry, f"{adders}/sum(reg:metrics(.)?gates?*)") == expected
    for test in ("reg:metric(., 'operations') > 49", "reg:metric(Name, 'operations') > 49"):
        assert values(registry, f"count({adders}[{test}])") == ["2"]
    for node in (".", "Name"):
        assert values(registry, f"{adders}/reg:metric({node}, 'gates')") == []
