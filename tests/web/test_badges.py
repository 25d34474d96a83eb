import httpx
from lxml import etree

from registry.render.badge import badge
from registry.schemas import ASSURANCE_MEANINGS
from tests import documents as d
from tests.servers import drain


def test_only_a_proof_is_green():
    def is_green(picture):
        red, green, blue = bytes.fromhex(etree.fromstring(picture).xpath("//@fill")[2][1:])
        return green > max(red, blue)

    assert [value for value in ASSURANCE_MEANINGS if is_green(badge("a", value))] == ["proved"]
    assert not is_green(badge("a", "proved", is_yanked=True))


def test_a_badge_follows_its_release_and_is_never_served_stale(registry, database, server):
    def fetched(tag=""):
        address = f"{server}/api/v1/objects/lab:l:1/badge.svg"
        answer = httpx.get(address, headers={"If-None-Match": tag})
        assert answer.headers["Cache-Control"] == "public, no-cache"
        if answer.status_code == 304:
            return None, tag
        assert answer.headers["Content-Type"].startswith("image/svg+xml")
        words = etree.fromstring(answer.content).xpath("//*[local-name() = 'text']/text()")
        return words, answer.headers["ETag"]

    d.publish(registry, d.library("lab:l:1", d.gate("X")))
    words, tag = fetched()
    assert (words, fetched(tag)[0]) == (["lab:l 1", "pending"], None)
    drain(database)
    words, tag = fetched(tag)
    assert words[1] == "proved"
    claim = registry.claim("lab:l:1:X", "qisreg:core:1.0.0:Z", agency="stranger", wait=True)
    assert (claim["releases"][0]["assurance"], fetched(tag)[0]) == ("refuted", None)
    registry.yank("lab:l:1", "withdrawn")
    assert fetched(tag)[0][1] == "yanked"
