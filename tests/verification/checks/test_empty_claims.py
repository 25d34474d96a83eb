import pytest

from registry.catalog.publish import ingest
from registry.client import Refused, Text
from registry.federation.archives import export, import_archive
from registry.model.claims import parse_claim
from tests.verification.items import made, tried

EMPTY = [
    ("0000 -> ----", "every output"),
    ("garbage [1..3]; [1] -> [4]: 0 -> -, 1 -> -", "every output"),
    ("[1] = 1; assume [2..4] > 7", "no input meets"),
    ("[1] = 1; assume [2]; assume not [2]", "no input meets"),
    ("0000: 0, within 0.2", "no distribution"),
    ("0000: 0.5, within 0.4", "no distribution"),
    ("0000: 0.7, 1111: 0.7, within 0.3", "no distribution"),
]


def document(text):
    claim = parse_claim(text)
    xml = f"""<Circuit xmlns="qis:1_1" xmlns:x="urn:qisreg:extension:1" size="4">
    <Identification><ID>c</ID></Identification><Name>c</Name>
    <Step><Operation><Map qubit="1" input="1"/><GateRef><ID>X</ID></GateRef></Operation></Step>
    <ProprietaryData type="qisreg"><x:Claim kind="{claim.kind}">{text}</x:Claim></ProprietaryData>
    </Circuit>"""
    return Text(xml, "c.xml")


@pytest.mark.parametrize(("text", "reason"), EMPTY)
def test_an_empty_claim_is_never_passed_and_is_refused_when_new(registry, text, reason):
    check = tried(made("X 1", 4), text)
    assert check.verdict == "unverified" and reason in check.detail
    with pytest.raises(Refused, match=reason):
        registry.verify(document("[1] = 1"), claims=text)
    assert reason in registry.validate(document(text))["problems"][0]["message"]


def test_an_empty_claim_stops_a_publish(registry):
    with pytest.raises(Refused, match=r"xml:4: circuit c: table claim: every output"):
        registry.publish(document("0000 -> ----"), agency="lab")


@pytest.mark.parametrize(
    ("gates", "text"),
    [
        ("X 1", "1 -> 0, 0 -> -"),
        ("H 1; T 1; H 1", "0: 0.85, 1: 0.146, within 0.01"),
        ("X 1; I 40", f"[1] = 1; assume [2..40] == {0x5A5A5A5A5}"),
    ],
)
def test_a_claim_that_says_little_is_not_empty(gates, text):
    assert tried(made(gates), text).verdict == "passed"


def test_a_stored_empty_claim_still_mirrors_and_restores(site, monkeypatch, tmp_path):
    origin, mirror, restored = site(), site(), site()
    with monkeypatch.context() as as_before:
        as_before.setattr(ingest, "empty_claims", lambda _: [])
        origin.registry.publish(document("0000 -> ----"), agency="lab")
    mirror.follow(origin)
    mirror.sync()
    export(origin.database, tmp_path / "backup", False, lambda *_: None)
    import_archive(restored.database, tmp_path / "backup", lambda *_: None)
    assert mirror.holdings() == restored.holdings() == origin.holdings() != []
    assert mirror.registry.validate("lab:c")["valid"]
