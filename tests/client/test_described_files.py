"""Publishing, harvesting and checking files with manifests, flags and claims."""

import json
import shutil

import httpx
import pytest

from harvesters.files import harvest_folder
from registry.client import Conflict, Refused, Registry, Text
from tests.client.test_manifests import write
from tests.corpus import corpus_path
from tests.documents import call, circuit, library, step
from tests.servers import drain

QASM = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
HALF = QASM + "qreg a[1];\nqreg b[1];\nqreg carry[1];\nccx a[0],b[0],carry[0];\ncx a[0],b[0];\n"
ADDS = "input a, b; output sum = [b, carry]; sum = a + b"
MANIFEST = f"""agency = "lab"
version = "1.0"
authors = ["Example Lab"]
license = "Apache-2.0"
readme = "about.md"

[files."h.qasm"]
library = "half"
claims = ["{ADDS}"]
"""


@pytest.fixture
def suite(tmp_path):
    files = {"h.qasm": HALF, "qisreg.toml": MANIFEST, "about.md": "# Adders\n"}
    return write(tmp_path / "suite", files)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def created(publication):
    releases = publication["releases"]
    return [release["urn"].removeprefix("urn:qis:") for release in releases if release["created"]]


def test_a_manifest_names_describes_and_claims(suite, server, token, registry):
    with Registry(server, token("lab", "other")) as client:
        publication = client.publish(suite)
        assert (created(publication), publication["warnings"]) == (["lab:half:1.0"], [])
        assert "notes" not in publication
        assert created(client.publish(suite / "h.qasm")) == []
    entry = registry.get("lab:half:1.0:half")
    described = {"authors": ["Example Lab"], "license": "Apache-2.0", "readme": "# Adders\n"}
    assert (entry.metadata, entry.content()) == (described, HALF.encode())
    assert registry.verify(entry.urn)["assurance"] == "proved"
    assert entry.content("qasm3").decode().endswith(f"// qisreg claim: {ADDS}\n")


def test_flags_override_the_manifest_and_show_prints_text(suite, qisreg):
    flags = ["--claim", "TOFFOLI", "--license", "MIT", "--author", "A\x1b[2J", "--author", "[b]B"]
    result = qisreg(
        "publish", suite, *flags, "--keyword", "k", "--description", "d", "--wait", status=1
    )
    assert "refuted" in result.text
    assert "control characters" in result.errors
    metadata = qisreg("show", "lab:half", "--json").json["metadata"]
    assert metadata == {
        "description": "d",
        "authors": ["A\u241b[2J", "[b]B"],
        "license": "MIT",
        "keywords": ["k"],
        "readme": "# Adders\n",
    }
    assert "A\u241b[2J; [b]B" in qisreg("show", "lab:half").text
    assert qisreg("show", "lab:half", "--readme").text == "# Adders\n"


def test_no_licence_is_one_note_for_a_whole_harvest(tmp_path, qisreg):
    write(tmp_path / "d", {f"{name}.qasm": HALF for name in "abc"})
    qisreg("init", "d")
    result = qisreg("harvest", "files", "d")
    (note,) = result.errors.splitlines()
    assert note.startswith("note: no licence is given for 3 files")
    assert qisreg("harvest", "files", "d").errors == ""


@pytest.mark.parametrize(
    ("file", "old", "new", "difference"),
    [
        ("qisreg.toml", "Apache-2.0", "MIT", r'metadata \(license was "Apache-2.0", is "MIT"\)'),
        ("qisreg.toml", 'authors = ["Example Lab"]', "", "authors was .*, is not given"),
        ("qisreg.toml", ADDS, "TOFFOLI", "with other claims;"),
        ("qisreg.toml", f'"{ADDS}"', "", "with other claims;"),
        ("about.md", "Adders", "More", "readme differs"),
    ],
)
def test_the_same_bytes_described_otherwise_conflict_or_make_the_next_version(
    suite, registry, file, old, new, difference
):
    assert created(harvest_folder(registry, suite)) == ["lab:half:1.0"]
    edit(suite / file, old, new)
    with pytest.raises(Conflict, match=difference):
        registry.publish(suite)
    assert created(harvest_folder(registry, suite)) == ["lab:half:1.1.0"]
    edit(suite / "qisreg.toml", "agency", "# A comment changes nothing.\nagency")
    assert created(harvest_folder(registry, suite)) == []


def test_a_harvest_takes_a_higher_version_and_gives_no_library_two_files(suite, registry):
    harvest_folder(registry, suite)
    edit(suite / "qisreg.toml", '"1.0"', '"3"')
    edit(suite / "qisreg.toml", '"h.qasm"', '"*.qasm"')
    write(suite, {"second.qasm": HALF + "x a[0];\n"})
    harvest = harvest_folder(registry, suite)
    assert created(harvest) == ["lab:half:3"]
    assert "library half is that of h.qasm too" in harvest["skipped"][0]["message"]


def test_an_export_of_a_described_release_is_a_repeat(suite, registry):
    registry.publish(suite)
    for bundle in (False, True):
        again = registry.publish(Text(registry.get("lab:half").content("qis-xml", bundle=bundle)))
        assert "lab:half:1.0" not in created(again)
        assert "keeps the metadata that it has" in again["warnings"][0]


def test_a_claim_may_name_a_later_file_and_its_export_keeps_the_pin(tmp_path, registry):
    claims = '[files."a.qasm"]\nclaims = ["z"]\n[files."b.qasm"]\nclaims = ["lab:z"]'
    files = {"a.qasm": HALF, "b.qasm": HALF, "z.qasm": HALF, "qisreg.toml": claims}
    harvest = harvest_folder(registry, write(tmp_path / "d", files), "lab")
    assert (len(created(harvest)), harvest["skipped"]) == (3, [])
    registry.publish(Text(HALF + "x a[0];\n", "z.qasm"), agency="lab", version="2")
    for name in "ab":
        export = registry.get(f"lab:{name}").content("qc")
        assert export.endswith(b"# qisreg claim: urn:qis:lab:z:1.0.0:z\n")
    assert registry.verify(Text(export, "other.qc"))["assurance"] == "proved"


def test_a_later_harvest_pins_claims_to_what_it_publishes_or_to_a_version_before(
    tmp_path, registry
):
    folder = write(tmp_path / "d", {"a.qasm": HALF, "z.qasm": HALF})
    harvest_folder(registry, folder, "lab")
    changed = HALF + "x a[0];\n"
    claims = "// qisreg claim: z\n// qisreg claim: lab:a:1.0\n"
    write(folder, {"a.qasm": changed + claims, "z.qasm": changed})
    assert created(harvest_folder(registry, folder, "lab")) == ["lab:z:1.1.0", "lab:a:1.1.0"]
    used = {entry["urn"] for entry in registry.deps("lab:a:1.1:a")["items"]}
    assert {"urn:qis:lab:z:1.1.0:z", "urn:qis:lab:a:1.0.0:a"} <= used
    write(folder, {"z.qasm": changed + "// qisreg claim: lab:a:1.0\n"})
    assert created(harvest_folder(registry, folder, "lab")) == ["lab:z:1.2.0"]


def test_a_mistake_in_a_manifest_stores_nothing_and_makes_a_file_invalid(suite, registry):
    write(suite, {"sub/x.qasm": HALF, "sub/qisreg.toml": '\nlicence = "MIT"'})
    for publish in (registry.publish, lambda folder: harvest_folder(registry, folder)):
        with pytest.raises(Refused, match=r"sub/qisreg\.toml:2: .* did you mean license"):
            publish(suite)
    assert registry.list(agency="lab")["items"] == []
    report = registry.validate(suite / "sub/x.qasm")
    assert (report["valid"], report["problems"][0]["line"]) == (False, 2)


def test_a_claim_about_another_item_can_carry_no_more(registry):
    (release,) = registry.claim("qisreg:core:X", "0 -> 1", agency="lab")["releases"]
    with pytest.raises(Refused, match="it is itself a claim"):
        registry.publish(Text(registry.get(release["urn"]).content()), claims="0 -> 0")


def test_a_linked_file_is_published_as_its_manifest_says_and_later_only_cited(tmp_path, registry):
    user = library("user", circuit("user", call("part", 1, uri="sub/part.xml")))
    files = {
        "user.xml": user,
        "qisreg.toml": 'agency = "lab"',
        "sub/part.xml": library("part", circuit("part", step("X"))),
        "sub/qisreg.toml": 'license = "MIT"\n[files."part.xml"]\nclaims = ["X"]',
    }
    registry.publish(write(tmp_path, files) / "user.xml")
    assert registry.get("lab:part").metadata == {"license": "MIT"}
    assert created(registry.publish(tmp_path / "sub", agency="lab")) == []
    (tmp_path / "sub/qisreg.toml").unlink()
    again = registry.publish(tmp_path / "user.xml", version="2")
    assert (created(again), again["warnings"]) == (["lab:user:2"], [])


@pytest.mark.parametrize(
    ("claim", "fault"),
    [
        ("[4] = 1", "qubit 4 is out of range"),
        ("sum = ", "expected a value"),
        ("000 -> ---", "nothing is claimed"),
        ("nowhere:x:1:x", "is not published here"),
        ("\\u0000", "control character"),
    ],
)
def test_a_faulty_claim_is_placed_in_the_manifest(suite, registry, claim, fault):
    edit(suite / "qisreg.toml", ADDS, claim)
    place = (str(suite / "qisreg.toml"), 9)
    with pytest.raises(Refused, match=fault) as raised:
        registry.publish(suite)
    assert [(problem.file, problem.line) for problem in raised.value.problems] == [place]
    (problem,) = registry.validate(suite / "h.qasm")["problems"]
    assert (problem["file"], problem["line"]) == place
    assert "qisreg.toml:9: " in harvest_folder(registry, suite)["skipped"][0]["message"]


def test_verify_and_convert_see_the_manifest_and_run_needs_no_claims_target(suite, registry):
    assert registry.verify(suite / "h.qasm")["assurance"] == "proved"
    assert ADDS in registry.convert(suite / "h.qasm", "qasm3")["content"]
    orphan = Text(HALF + "// qisreg claim: nowhere:x:1:x\n", "h.qasm")
    assert registry.run(orphan)["outcomes"] == {"000": 1}
    assert registry.find(orphan)["items"] == []
    assert registry.equivalent(orphan, suite / "h.qasm")


@pytest.mark.slow
def test_the_published_optimisations_are_judged_from_manifests_alone(tmp_path, registry, database):
    folder = shutil.copytree(corpus_path("optimised"), tmp_path / "optimised")
    for path in (folder, *folder.iterdir()):
        path.chmod(0o700)
    write(folder, {"qisreg.toml": 'license = "Apache-2.0"\nkeywords = ["Clifford+T"]'})
    ends = {"original": "_before", "nam": "_after_heavy", "pyzx": "_pyzx.qc", "tpar": "_tpar.qc"}
    for agency, end in ends.items():
        lines = [f'agency = "{agency}"']
        for path in sorted((folder / agency).iterdir()):
            name = path.name.removesuffix(end).replace("^", "_")
            lines += [f'[files."{path.name}"]', f'library = "{name}"']
            lines += [] if agency == "original" else [f'claims = ["original:{name}"]']
        write(folder, {f"{agency}/qisreg.toml": "\n".join(lines)})
    harvest = harvest_folder(registry, folder)
    assert (len(created(harvest)), harvest["skipped"]) == (37, [])
    drain(database)
    for urn in created(harvest):
        expected = "unclaimed" if urn.startswith("original") else "proved"
        is_wrong = urn.startswith("nam:qcla_mod_7")
        assert registry.get(urn).assurance == ("refuted" if is_wrong else expected), urn
    checks = registry.verify("nam:qcla_mod_7:qcla_mod_7")["items"][0]["checks"]
    assert any(check["data"].get("counterexample") for check in checks)
    for name, t_count in (("qcla_mod_7", 237), ("mod5_4", 8)):
        page = registry.api.get(f"/objects/original:{name}:{name}/records", by="t_count")
        best = page["items"][0]
        assert (best["agency"], best["metrics"]["t_count"]) == ("pyzx", t_count)
    assert created(harvest_folder(registry, folder)) == []


def test_a_harvest_sees_that_metadata_is_taken_away_from_a_file_in_other_bytes(suite, registry):
    harvest_folder(registry, suite)
    write(suite, {"h.qasm": HALF + "\n"})
    assert created(harvest_folder(registry, suite)) == []
    edit(suite / "qisreg.toml", 'authors = ["Example Lab"]\nlicense = "Apache-2.0"\n', "")
    edit(suite / "qisreg.toml", 'readme = "about.md"', "")
    assert created(harvest_folder(registry, suite)) == ["lab:half:1.1.0"]
    assert registry.get("lab:half").metadata == {}


def test_a_manifest_that_is_named_as_a_document_is_told_apart(suite, registry):
    with pytest.raises(Refused, match="is a manifest, and no document; name its folder"):
        registry.publish(suite / "h.qasm", suite / "qisreg.toml")


def test_two_files_that_claim_each_other_are_told_that_one_claim_is_enough(tmp_path, registry):
    files = {f"{a}.qasm": f"{HALF}// qisreg claim: {b}\n" for a, b in ("ab", "ba")}
    with pytest.raises(Refused, match=r"cycle: .*one of the claims is enough"):
        registry.publish(write(tmp_path / "d", files))


def test_http_takes_the_manifests_keys_or_refuses_them_by_name(server, token, registry):
    def post(params, *fields):
        headers, files = {"Authorization": f"Bearer {key}"}, [*fields, ("file", ("h.qasm", HALF))]
        return httpx.post(f"{server}/api/v1/releases", params=params, files=files, headers=headers)

    key = token("lab")
    for name in ("claims", "license", "metadata"):
        answer = post({}, ("options", (None, json.dumps({name: "MIT"}))))
        assert (answer.status_code, f"`{name}`" in answer.json()["detail"]) == (400, True)
    post({"claims": ADDS, "authors": "A", "author": "B", "keywords": "k"}).raise_for_status()
    assert registry.get("lab:h").metadata == {"authors": ["B", "A"], "keywords": ["k"]}
    assert [claim["text"] for claim in registry.claims("lab:h")["items"]] == [ADDS]


def test_verify_tries_a_claim_as_publish_would_take_it(suite, registry):
    registry.publish(suite)
    assert registry.verify(Text(HALF, "mine.qasm"), claims=["lab:half"])["assurance"] == "proved"
