"""Folders: what `publish` and `harvest files` take, what they call it, and what they leave out."""

import os

import pytest

from harvesters.files import harvest_folder
from registry.client import Refused, Text
from registry.client.folders import Folder, library_names
from tests.documents import circuit, gate, library, step

BELL = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nh q[0];\ncx q[0],q[1];\n'


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def libraries(publication):
    return {release["urn"].split(":")[3] for release in publication["releases"]}


@pytest.fixture(params=["publish", "harvest"])
def take(request, registry):
    return registry.publish if request.param == "publish" else lambda p: harvest_folder(registry, p)


def test_every_file_is_taken_or_named(take, tmp_path):
    documents = {
        "gf2^16_mult_before": BELL,
        "qft_0.5_after": BELL,
        "3_17.alternative.qasm": BELL,
        "3_17.qasm": BELL,
        "sub/3_17.qasm": BELL + "x q;",
        "user.xml": library("user", circuit("c", step("G", uri="gates.data"))),
        "gates.data": library("gates", gate("G")),
    }
    left_out = ["Makefile", "a.png", "sub/b.png", "sub/make.py", ".old/c.qasm", ".d.qasm"]
    write(tmp_path, documents | dict.fromkeys(left_out, "all:\n"))
    write(tmp_path, dict.fromkeys(["README", "README.md", "LICENSE", ".git/HEAD"], BELL))
    os.mkfifo(tmp_path / "pipe.qasm")
    (tmp_path / "loop").symlink_to(tmp_path)
    result = take(tmp_path)
    assert libraries(result) == {
        *("gf2_16_mult_before", "qft_0.5_after", "_3_17.alternative", "_3_17", "sub.3_17"),
        *("user", "gates"),
    }
    assert [
        warning.removeprefix(f"{tmp_path}: left out, as ") for warning in result["warnings"]
    ] == [
        ".png files are not read from a folder: a.png, sub/b.png",
        ".py files are not read from a folder: sub/make.py",
        "hidden: .d.qasm, .old",
        "links to folders are not followed: loop",
        "no regular file: pipe.qasm",
        "the content is in no known format: Makefile",
    ]
    assert len(result["left_out"]) == 8


def test_a_long_list_is_cut_short_in_the_warning_only(take, tmp_path):
    write(tmp_path, {"bell.qasm": BELL} | {f"{n}.png": "" for n in range(300)})
    result = take(tmp_path)
    (warning,) = result["warnings"]
    assert (warning.count(".png,"), "and 250 more" in warning) == (49, True)
    assert len(result["left_out"]) == 300


def test_a_folder_with_no_document_says_what_it_has(registry, tmp_path):
    write(tmp_path, {"gates.inc": "gate g a { }"})
    with pytest.raises(Refused, match=r"left out, as \.inc .*: gates\.inc"):
        registry.publish(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_large_file_is_known_by_its_start(tmp_path, encoding):
    (tmp_path / "large").write_bytes((BELL + "x q; // ééé\n" * 30_000).encode(encoding))
    assert Folder(tmp_path, texts=False).documents == [tmp_path / "large"]


def test_names_that_would_be_spelt_alike_differ():
    names = library_names(["gf2^4", "gf2_4", "GF2+4", "nam/gf2^4.qasm"])
    assert (names["gf2_4"], names["nam/gf2^4.qasm"]) == ("gf2_4", "nam.gf2_4")
    assert len({name.lower() for name in names.values()}) == 4


def test_the_version_of_openqasm_is_recorded_and_an_older_record_still_repeats(registry, database):
    newer = Text('OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit q;\nh q;\n', "three.qasm")
    registry.publish(newer, Text(BELL, "two.qasm"))
    formats = [registry.get(f"local:{name}").facts["format"] for name in ("three", "two")]
    assert formats == ["qasm3", "qasm2"]
    with database.writing() as connection:
        connection.exec_driver_sql(
            "UPDATE releases SET format = 'qasm2', content_digest = '' WHERE format = 'qasm3'"
        )
    assert [release["created"] for release in registry.publish(newer)["releases"]] == [False]
