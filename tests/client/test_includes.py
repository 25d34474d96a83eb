"""Includes: the client follows them, the registry keeps them, and nothing else is sent."""

import hashlib

import httpx
import pytest
from qisreg import Conflict, NotFound, Refused, Registry, RegistryError, Text

from harvesters.files import harvest_folder
from registry.catalog.log.audit import audit
from registry.federation import archives
from registry.store.blobs import digest
from tests.documents import call, circuit, library
from tests.harvesters.mirrors import site  # noqa: F401
from tests.servers import served, serving

MAIN = 'OPENQASM 2.0;\ninclude "qelib1.inc";\ninclude "{}";\nqreg q[1];\nflip q[0];\n'
FLIP, STAY = "gate flip a { x a; }\n", "gate flip a { z a; }\n"
OUTER = 'include "inner é.inc"; // include "none.inc";\n'.encode("utf-16")
PROJECT = {
    "main.qasm": MAIN.format("lib/outer.inc"),
    "lib/outer.inc": OUTER,
    "lib/inner é.inc": FLIP,
}


def write(folder, files):
    """Writes the files, and gives the first."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files))


def created(publication):
    return {r["urn"].split(":", 3)[3]: r["created"] for r in publication["releases"]}


def faults(database):
    with database.snapshot() as connection:
        return audit(connection, lambda done, total: None)["problems"]


def test_nested_includes_travel_and_can_be_got_back(server, token, tmp_path):
    main = write(tmp_path, PROJECT)
    with Registry(server, token("lab")) as remote:
        assert remote.run(main)["outcomes"] == {"1": 1}
        assert "urn:qis:qisreg:core:1.0.0:X" in [m["urn"] for m in remote.find(main)["items"]]
        remote.publish(main)
        entry = remote.get("lab:main")
        assert remote.run("lab:main:latest:main")["outcomes"] == {"1": 1}
        assert entry.content() == main.read_bytes()
        assert entry.facts["includes"] == {
            path: hashlib.sha256((tmp_path / path).read_bytes()).hexdigest()
            for path in ("lib/inner é.inc", "lib/outer.inc")
        }
        assert entry.included("lib/outer.inc") == OUTER
        with pytest.raises(NotFound):
            entry.included("../main.qasm")
    link = "download/original?include=lib/outer.inc"
    assert link in httpx.get(f"{server}/{entry.urn}", headers={"Accept": "text/html"}).text
    assert httpx.get(f"{server}/{entry.urn}/{link}").content == OUTER


def test_the_commands_list_and_give_includes(qisreg, tmp_path):
    qisreg("publish", write(tmp_path, PROJECT).name)
    assert "lib/inner é.inc, lib/outer.inc" in qisreg("show", "local:main").text
    assert qisreg("get", "local:main", "--include", "lib/outer.inc").raw == OUTER


def test_qcl_implies_the_extension_and_reads_a_file_once(registry, tmp_path):
    files = {
        "main.qcl": 'include "lib/a";\n<<b;\nqureg q[1];\nflip(q);\n',
        "lib/a.qcl": '<< "b.qcl";\ninclude "main";\n',
        "b.qcl": "operator flip(qureg q) { Not(q); }\n",
    }
    registry.publish(write(tmp_path, files))
    assert list(registry.get("local:main").facts["includes"]) == ["b.qcl", "lib/a.qcl"]
    assert registry.run(tmp_path / "main.qcl")["outcomes"] == {"1": 1}


def test_a_changed_include_is_no_repeat(registry, tmp_path):
    main = write(tmp_path, PROJECT)
    assert created(harvest_folder(registry, tmp_path)) == {"main:1.0.0": True}
    assert created(registry.publish(main)) == {"main:1.0.0": False}
    write(tmp_path, {"lib/inner é.inc": STAY})
    with pytest.raises(Conflict):
        registry.publish(main)
    harvest = harvest_folder(registry, tmp_path)
    assert (created(harvest), harvest["warnings"]) == ({"main:1.1.0": True}, [])
    assert registry.get("local:main:1.0").included("lib/inner é.inc") == FLIP.encode()
    assert registry.run("local:main:1.1:main")["outcomes"] == {"0": 1}


def test_the_same_files_are_a_repeat_even_if_they_are_refused_now(registry, tmp_path, monkeypatch):
    main = write(tmp_path, PROJECT | {"main.qasm": PROJECT["main.qasm"] + "qreg r[9];"})
    registry.publish(main)
    monkeypatch.setenv("QISREG_MAX_QUBITS", "8")
    again = registry.publish(main)
    assert (created(again), "stays as it is" in again["warnings"][0]) == (
        {"main:1.0.0": False},
        True,
    )


def test_a_linked_document_brings_its_own_includes(registry, tmp_path):
    write(tmp_path, PROJECT)
    user = write(
        tmp_path, {"user.xml": library("user", circuit("c", call("", uri="main.qasm#flip")))}
    )
    registry.publish(user)
    write(tmp_path, {"lib/inner é.inc": STAY})
    assert created(registry.publish(user, version="2")) == {"user:2": True, "main:2": True}
    assert [registry.run(f"local:user:{v}")["outcomes"] for v in "12"] == [{"1": 1}, {"0": 1}]


def test_a_document_from_the_web_includes_from_there(registry, tmp_path):
    files = {"/a/main.qasm": MAIN.format("x.inc"), "/a/x.inc": FLIP}

    def app(environ, start):
        start("200 OK", [])
        return [files[environ["PATH_INFO"]].encode()]

    write(tmp_path, {"x.inc": STAY})
    with serving(app) as url:
        text = library("user", circuit("c", call("", uri=f"{url}/a/main.qasm#flip")))
        assert registry.run(write(tmp_path, {"user.xml": text}))["outcomes"] == {"1": 1}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("notes.txt", r"notes\.txt:1"),
        ("../private.txt", "outside the document's folder"),
        ("link.inc", "outside the document's folder"),
        ("ABSOLUTE", "relative"),
        ("missing.inc", r"main\.qasm:3.*No such file"),
        ("lib", "not a regular file"),
        ("lib/cycle.inc", "includes itself"),
    ],
)
def test_what_is_not_code_is_never_sent(database, token, tmp_path, name, message):
    bodies = []

    def listening(app):
        def listen(environ, start):
            if environ["REQUEST_METHOD"] == "POST":
                bodies.append(environ["wsgi.input"].read(1))
            return app(environ, start)

        return listen

    private = write(tmp_path, {"private.txt": FLIP})
    files = {
        "main.qasm": MAIN.format(private if name == "ABSOLUTE" else name),
        "notes.txt": "my password is swordfish\n",
        "lib/cycle.inc": 'include "../main.qasm";',
    }
    main = write(tmp_path / "project", files)
    (main.parent / "link.inc").symlink_to(private)
    with served(database, listening) as url, Registry(url, token("lab")) as remote:
        for send in (remote.publish, remote.find):
            with pytest.raises(Refused, match=message):
                send(main)
    assert not any(bodies)


def test_code_may_lie_above_the_document_and_limits_hold(registry, tmp_path, monkeypatch):
    main = write(tmp_path, {"app/main.qasm": MAIN.format("../lib/outer.inc")} | PROJECT)
    registry.publish(main)
    assert registry.get("local:main").included("../lib/outer.inc") == OUTER
    monkeypatch.setenv("QISREG_MAX_INCLUDED_FILES", "1")
    with pytest.raises(RegistryError, match="QISREG_MAX_INCLUDED_FILES"):
        registry.run(main)


def test_a_text_includes_from_the_working_folder(registry, tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, {"x.inc": FLIP}).parent)
    registry.publish(Text(MAIN.format("x.inc")), library="typed")
    assert registry.get("local:typed").included("x.inc") == FLIP.encode()


def test_the_server_takes_includes_only_from_the_request(server, token, tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, {"x.inc": FLIP}).parent)
    headers = {"Authorization": f"Bearer {token('lab')}"}
    main, included = ("file", ("m.qasm", MAIN.format("x.inc"))), ("include", ("x.inc", FLIP))

    def post(route, *files):
        return httpx.post(server + route, files=files, headers=headers)

    for route in ("/api/v1/releases", "/api/v1/find", "/paste"):
        assert "did not come with the document" in post(route, main).text
        assert post(route, included, included, main).status_code == 400
        assert post(route, ("include", ("/x.inc", FLIP)), main).status_code == 400
        assert post(route, included, main).is_success
    assert "must come before" in post("/api/v1/releases", included, main, included).text


def test_mirrors_and_archives_keep_includes(site, tmp_path):  # noqa: F811
    origin, mirror, restored = site(), site(), site()
    origin.registry.publish(write(tmp_path, PROJECT), agency="lab")
    mirror.follow(origin)
    mirror.sync()
    archives.export(origin.database, tmp_path / "backup.zip", False, lambda *_: None)
    archives.import_archive(restored.database, tmp_path / "backup.zip", lambda *_: None)
    for each in (origin, mirror, restored):
        assert each.registry.get("lab:main").included("lib/outer.inc") == OUTER
        assert faults(each.database) == []


@pytest.mark.slow
def test_only_the_origin_must_have_them(site, tmp_path):  # noqa: F811
    """Deleting one from a mirror leaves it as 0.1.0 would."""
    origin, older, last = site(), site(), site()
    origin.registry.publish(write(tmp_path, PROJECT), agency="lab")
    older.follow(origin)
    older.sync()
    for each in (origin, older):
        with each.database.writing() as connection:
            connection.exec_driver_sql("DELETE FROM blobs WHERE sha256 = %s", (digest(OUTER),))
    assert ["lib/outer.inc" in fault for fault in faults(origin.database)] == [True]
    last.follow(origin)
    last.sync()
    assert last.urns() == set()
    archives.export(older.database, tmp_path / "public.zip", True, lambda *_: None)
    archives.import_archive(last.database, tmp_path / "public.zip", lambda *_: None)
    assert last.urns() == older.urns() == {"lab:main:1.0.0"}
    with pytest.raises(NotFound, match="where it was published"):
        last.registry.get("lab:main").included("lib/outer.inc")


def test_a_file_that_is_only_included_needs_no_fuss(registry, tmp_path):
    files = {
        "main.qasm": MAIN.format("part.qasm"),
        "part.qasm": FLIP + 'include "x.inc"; qreg r[N];',
    }
    files["main.qasm"] = files["main.qasm"].replace("2.0;", "3.0; const int N = 1;")
    write(tmp_path, files | {"x.inc": "", "unused.inc": STAY})
    published, harvest = registry.publish(tmp_path), harvest_folder(registry, tmp_path)
    assert (created(published), harvest["skipped"]) == ({"main:1.0.0": True}, [])
    assert published["left_out"] == harvest["left_out"] == [str(tmp_path / "unused.inc")]
