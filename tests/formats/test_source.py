import pytest

from registry import formats
from registry.errors import Refused, TooLarge
from registry.formats.source import Source
from tests.documents import gate, library

SAMPLES = {
    "a.xml": '<?xml version="1.0"?>\n' + library("café", gate("G")),
    "a.qasm": '// café\nOPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nh q[0];\ncx q[0],q[1];\n',
    "a.qcl": "// café\nqureg q[2];\nH(q[0]);\nCNot(q[1], q[0]);\n",
    "a.qqcs": "# café\nbell:H_:Cx\n",
    "a.quect": "# café\n--[H]--|C-NOT|--\n-------|C-NOT|--\n",
    "a.sqram": "; café\nAQBIT\nHDMD 0x00\nMSRE 0x00\n",
    "a.qpl": "new qbit q := 0;\nq *= H;\n",
    "a.txt": "# café\nvariable inp0, sum0, carryOut: qubit;\n= |000>;\n"
    "c2not(inp0, sum0, carryOut);\ncnot(inp0, sum0);\n",
}
SAVED_AS = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no BOM": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "trailing spaces": lambda text: text.replace("\n", " \t \n").encode(),
    "padding": lambda text: f"\n\n{text}\n\n\x1a".encode(),
}


@pytest.mark.parametrize("how", SAVED_AS)
@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_reads_the_same_however_it_was_saved(name, how):
    clean = formats.read(Source(name, SAMPLES[name].encode()))
    assert clean.libraries[0].items
    assert formats.read(Source(name, SAVED_AS[how](SAMPLES[name]))) == clean


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_is_recognised_by_its_content(name):
    data = SAMPLES[name].encode()
    assert formats.recognise(Source("-", data)) == formats.recognise(Source(name, data))


def test_a_stray_byte_does_not_garble_the_rest():
    assert Source("a", "θ ".encode() + b"caf\xe9").text == "θ café"


def test_a_guessed_code_page_is_never_silent():
    (warning,) = Source("a", "one\ncafé".encode("cp1252")).warnings
    assert (warning.line, "Windows-1252" in warning.message) == (2, True)


@pytest.mark.parametrize(
    ("declared", "saved"), [("KOI8-R", "koi8-r"), ("UTF-16", "utf-8"), ("UTF-8", "utf-16")]
)
def test_a_declared_encoding_counts_unless_the_bytes_rule_it_out(declared, saved):
    text = f'<?xml version="1.0" encoding="{declared}"?>' + library("Москва", gate("G"))
    document = formats.read(Source("a.xml", text.encode(saved)))
    assert document.libraries[0].identification.id == "Москва"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "a:1: the file is empty"),
        (b"hello", "a:1: the format is not recognised"),
        (b"<a>\n \x1b[0m", "a:2:2: the control character U.001B"),
        ("<a/>".encode("utf-16")[:-1], "a:1: .* damaged or cut short"),
        (b'<?xml version="1.0" encoding="rot13"?>', "a:1: the encoding rot13 is unknown"),
    ],
)
def test_what_is_no_text_is_refused(data, message):
    with pytest.raises(Refused, match=message):
        formats.read(Source("a", data))


def test_the_size_limit(monkeypatch):
    data = SAMPLES["a.xml"].encode()
    monkeypatch.setenv("QISREG_MAX_DOCUMENT_BYTES", str(len(data)))
    assert formats.read(Source("a.xml", data)).libraries
    with pytest.raises(TooLarge, match="QISREG_MAX_DOCUMENT_BYTES"):
        formats.read(Source("a.xml", data + b" "))


def test_an_include_is_found_beside_its_includer_and_then_beside_the_document():
    files = {"lib/a.inc": b"a", "lib/b.inc": b"near", "b.inc": b"far", "c.inc": b"c"}
    first = Source("work/main.qasm", b"", includes=files).include(".\\lib\\a.inc")
    assert (first.name, first.text) == ("work/lib/a.inc", "a")
    assert [first.include(name).text for name in ("b.inc", "../b.inc", "c.inc")] == [
        "near",
        "far",
        "c",
    ]
    assert first.included_name("../lib/a.inc") == first.name


def test_an_include_that_did_not_come_or_that_leads_to_itself_is_refused():
    source = Source("./m.qasm", b"", includes={"a.inc": b""})
    with pytest.raises(Refused, match=r"cannot include /etc/passwd: it did not come"):
        source.include("/etc/passwd")
    for name in ("a.inc", "m.qasm"):
        with pytest.raises(Refused, match=f"{name} includes itself"):
            source.include("a.inc").include(name)
