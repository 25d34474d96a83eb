import stat
import zipfile

import pytest

from registry.client import Forbidden, Refused, Registry
from registry.federation.archives import export, import_archive
from tests.documents import gate, library, publish
from tests.harvesters.mirrors import stock


def quietly(done, total):
    pass


def test_a_backup_restores_the_same_registry_and_its_mirrors_go_on(site, tmp_path, monkeypatch):
    monkeypatch.setenv("QISREG_MIRROR_BATCH", "3")
    origin, restored = site(), site()
    stock(origin)
    secret = origin.registry.api.call("POST", "/operator/tokens", json={"agencies": ["acme"]})[
        "token"
    ]
    export(origin.database, tmp_path / "backup", False, quietly)
    assert stat.S_IMODE((tmp_path / "backup").stat().st_mode) == 0o600
    assert import_archive(restored.database, tmp_path / "backup", quietly)["restored"]
    assert restored.holdings() == origin.holdings()
    assert restored.registry.api.get("/changes") == origin.registry.api.get("/changes")
    with Registry(restored.url, secret) as remote:
        assert publish(remote, library("more", gate("G"))) == ["urn:qis:acme:more:1.0.0"]
    again = import_archive(restored.database, tmp_path / "backup", quietly)
    assert again == {"restored": False, "applied": 0, "set_aside": []}


def test_a_public_archive_brings_releases_to_an_offline_site(site, tmp_path):
    origin, offline = site(), site()
    for change in (stock, lambda site: site.yank("acme:p")):
        change(origin)
        export(origin.database, tmp_path / "public", True, quietly)
        assert import_archive(offline.database, tmp_path / "public", quietly)["set_aside"] == []
        assert offline.holdings() == origin.holdings()
    with zipfile.ZipFile(tmp_path / "public") as archive:
        assert b"private_key" not in archive.read("manifest.json")
    with pytest.raises(Forbidden):
        offline.yank("acme:c")


def test_a_damaged_archive_stores_nothing(site, tmp_path):
    origin, target = site(), site()
    publish(origin.registry, library("a:one:1", gate("G")), library("a:two:1", gate("F")))
    good, bad = tmp_path / "good", tmp_path / "bad"
    export(origin.database, good, False, quietly)
    before = target.registry.api.get("/changes")
    second = f"blobs/{origin.registry.get('a:two').facts['sha256']}"
    for member, change in (
        (second, lambda data: data[:-1]),
        ("log.jsonl", lambda data: data[: data.rindex(b"\n{") + 1]),
        ("manifest.json", lambda data: b"[]"),
        (None, None),
    ):
        with zipfile.ZipFile(good) as source, zipfile.ZipFile(bad, "w") as copy:
            for name in source.namelist():
                copy.writestr(
                    name, change(source.read(name)) if name == member else source.read(name)
                )
        if member is None:
            bad.write_bytes(good.read_bytes()[:-100])
        with pytest.raises(Refused, match="nothing was"):
            import_archive(target.database, bad, quietly)
        assert target.registry.api.get("/changes") == before
