"""References by `@URI`: the client follows them, and the server never does."""

import httpx
import pytest
from qisreg import Forbidden, Refused, Registry

from registry.client.connection import object_path
from tests.documents import I_CELLS, circuit, gate, library, program, publish, step
from tests.servers import serving


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.fixture
def remote(server, token):
    with Registry(server, token("acme")) as client:
        yield client


@pytest.fixture
def web():
    """A web server of documents by path, which notes what it is asked for."""
    files, asked = {}, []

    def app(environ, start):
        asked.append(path := environ["PATH_INFO"])
        start("200 OK" if path in files else "404 Not Found", [])
        return [files.get(path, "").encode()]

    with serving(app) as url:
        yield url, files, asked


def test_a_program_over_three_files_keeps_its_meaning(remote, tmp_path):
    write(tmp_path / "lib" / "my gates.xml", library("gates", gate("G")))
    write(
        tmp_path / "lib" / "c.xml",
        library("circuits", circuit("c", step("G", uri="my%20gates.xml"))),
    )
    main = write(
        tmp_path / "app" / "p.xml", library("programs", program("p", None, uri="../lib/c.xml#c"))
    )
    assert remote.run(main)["outcomes"] == {"1": 1}
    published = [release["urn"] for release in remote.publish(main)["releases"]]
    assert published == [f"urn:qis:acme:{name}:1.0.0" for name in ("programs", "circuits", "gates")]
    publish(
        remote,
        library("acme:gates:2", gate("G", I_CELLS)),
        library("acme:circuits:2", circuit("c", step("G"))),
    )
    for name in ("gates", "circuits"):
        remote.api.call("POST", object_path(f"acme:{name}:1", "yank"), json={"reason": "old"})
    assert remote.run("acme:circuits")["outcomes"] == {"0": 1}
    assert remote.run("acme:programs")["outcomes"] == {"1": 1}
    assert not any(release["created"] for release in remote.publish(main)["releases"])


def test_another_agencys_file_must_be_registered_with_the_same_content(remote, registry, tmp_path):
    theirs = library("far:gates:1", gate("G"))
    write(tmp_path / "theirs.xml", theirs)
    main = write(tmp_path / "mine.xml", library("mine", circuit("c", step("G", uri="theirs.xml"))))
    with pytest.raises(Forbidden, match="mirror the registry that has it"):
        remote.publish(main)
    publish(registry, theirs)
    assert [release["created"] for release in remote.publish(main)["releases"]] == [True, False]


def test_files_that_refer_to_each_other_are_each_read_once(registry, tmp_path):
    def calls(name, target):
        return circuit(name, step(target, tag="CircuitRef", uri=f"{target}.xml"))

    for name, target in ("ab", "ba"):
        write(tmp_path / f"{name}.xml", calls(name, target))
    with pytest.raises(Refused, match="cycle: a -> b -> a"):
        registry.publish(tmp_path / "a.xml")


def test_addresses_are_followed_but_never_from_the_web_to_a_file(remote, web, tmp_path, server):
    url, files, _ = web
    secret = write(tmp_path / "private.xml", library("private", gate("G")))
    files["/g.xml"] = library("gates", gate("G"))
    files["/c.xml"] = library("inner", circuit("c", step("G", uri="g.xml")))
    files["/bad.xml"] = library("bad", circuit("c", step("G", uri=secret.as_uri())))
    assert len(publish(remote, library("a", program("p", "c", uri=f"{url}/c.xml")))) == 3
    own = f"{server}/urn:qis:acme:inner:1.0.0"
    assert publish(remote, library("b", program("p", "c", uri=own))) == ["urn:qis:acme:b:1.0.0"]
    for name, cause in (("bad", "may not name a file"), ("none", "answered 404")):
        with pytest.raises(Refused, match=cause):
            publish(remote, library("c", program("p", "c", uri=f"{url}/{name}.xml")))


def test_the_server_opens_nothing_that_a_document_names(server, token, web, tmp_path):
    url, files, asked = web
    files["/g.xml"] = library("gates", gate("X"))
    path = write(tmp_path / "g.xml", files["/g.xml"])
    headers = {"Authorization": f"Bearer {token('acme')}"}
    for uri in (f"{url}/g.xml", path.as_uri(), path):
        text = library("l", circuit("c", step("X", uri=uri)))
        response = httpx.post(
            f"{server}/api/v1/releases", content=text, headers=headers, timeout=60
        )
        assert (response.status_code, "never opens" in response.text) == (422, True)
    assert asked == []


def test_a_linked_file_is_matched_by_its_content_and_not_by_the_flags(registry, tmp_path):
    def created(path, **flags):
        return [r["urn"][8:] for r in registry.publish(path, **flags)["releases"] if r["created"]]

    gates = write(tmp_path / "g.xml", gate("G"))
    write(tmp_path / "mid.xml", circuit("c", step("G", uri="g.xml")))
    top = write(tmp_path / "top.xml", program("p", "c", uri="mid.xml"))
    assert created(gates, agency="far", version="7") == ["far:g:7"]
    assert created(top) == ["local:top:1.0.0", "local:mid:1.0.0"]
    assert created(top, version="2") == ["local:top:2"]
    write(gates, gate("G", I_CELLS))
    assert created(top, version="3") == ["local:top:3", "local:mid:3", "local:g:3"]
    assert registry.run("local:top")["outcomes"] == {"0": 1}


def test_a_repeated_release_warns_if_its_files_now_lead_elsewhere(registry, tmp_path):
    write(tmp_path / "g.xml", library("a:g:1", gate("G")))
    user = write(tmp_path / "c.xml", library("a:c:1", circuit("c", step("G", uri="g.xml"))))
    assert registry.publish(user)["warnings"] == registry.publish(user)["warnings"] == []
    write(tmp_path / "g.xml", library("a:g:2", gate("G", I_CELLS)))
    (warning,) = registry.publish(user)["warnings"]
    assert (
        "stays pinned to urn:qis:a:g:1:G; a new version of it would use urn:qis:a:g:2:G" in warning
    )


def test_broken_links_are_reported_with_every_other_problem(remote, tmp_path):
    steps = step("G", uri="no1.xml"), step("G", uri="no2.xml"), step("NONE")
    with pytest.raises(Refused) as refusal:
        remote.publish(write(tmp_path / "c.xml", circuit("c", *steps)))
    assert [(p.line, "cannot follow no" in p.message) for p in refusal.value.problems] == [
        (2, True),
        (3, True),
        (4, False),
    ]
