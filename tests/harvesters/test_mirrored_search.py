import random
import string

import pytest

from registry.model.metadata import LONGEST, MOST
from tests.catalog.test_metadata import bell


@pytest.mark.slow
def test_a_mirror_finds_and_cites_the_longest_metadata_as_its_origin_does(site):
    rng = random.Random(1)

    def text(key):
        words = ("".join(rng.choices(string.ascii_letters + "ﷺ量", k=9)) for _ in range(999))
        return "-".join(words)[: LONGEST[key] - 1] + "z"

    stated = {key: [text(key) for _ in range(MOST[key])] for key in ("authors", "keywords")}
    origin, mirror = site(), site()
    origin.registry.publish(bell(description=text("description"), **stated), agency="lab")
    mirror.follow(origin)
    mirror.sync()

    def answers(registry):
        query = "//Circuit[reg:meta(., 'keywords') = $word]/reg:meta(., 'authors')"
        return [
            registry.search("bell pari", author=stated["authors"][-1], license="MIT"),
            registry.search(keyword=stated["keywords"][-1]),
            registry.query(query, variables={"word": stated["keywords"][0]}),
            registry.cite("lab:bell", "datacite"),
        ]

    assert answers(mirror.registry) == answers(origin.registry)
    assert [len(answer) for answer in answers(mirror.registry)[:3]] == [2, 2, MOST["authors"]]
