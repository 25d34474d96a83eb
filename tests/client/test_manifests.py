"""Reading `qisreg.toml`: its keys, their order of precedence, and its mistakes."""

import codecs
import random
import tomllib

import pytest

from registry.client.manifests import patterns
from registry.client.manifests.cascade import ManifestCascade
from registry.client.manifests.positions import TomlPositions
from registry.client.manifests.reader import Manifest
from registry.client.manifests.template import write_template
from registry.errors import Conflict, Refused


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def manifest(folder, text):
    return Manifest(write(folder, {"qisreg.toml": text}))


def test_nearer_overrides_farther_and_flags_override_all(tmp_path):
    top = """
        agency = "lab"
        license = "mit"
        keywords = ["top"]
        title = "Top"
        [files."sub/a.qasm"]
        title = "Exact"
        library = "first"
        [files."*.qasm"]
        title = "Glob"
        description = "Glob"
        claims = ["X"]
    """
    nearer = 'description = "Sub"\nkeywords = []\n[files."b.qasm"]\nclaims = []'
    write(tmp_path, {"qisreg.toml": top, "sub/qisreg.toml": nearer})
    cascade = ManifestCascade([tmp_path])
    a, b, c = (cascade.options_for(tmp_path / n) for n in ("sub/a.qasm", "sub/b.qasm", "c.qc"))
    assert a.metadata == {"title": "Exact", "description": "Sub", "license": "MIT", "keywords": []}
    assert (a.agency, a.library, a.claims[0][:2]) == ("lab", "first", ("X", 12))
    assert (b.metadata["title"], b.claims, c.metadata["title"], c.claims) == (
        "Glob",
        (),
        "Top",
        None,
    )
    flags = {"agency": "other", "claims": "Y", "keywords": "flag", "title": None}
    flagged = ManifestCascade([tmp_path], flags).options_for(tmp_path / "sub/a.qasm")
    assert (flagged.agency, [claim.text for claim in flagged.claims]) == ("other", ["Y"])
    assert (flagged.metadata["keywords"], flagged.metadata["title"]) == (["flag"], "Exact")


def test_no_manifest_above_what_was_named_is_read_and_a_note_says_so(tmp_path, monkeypatch):
    write(tmp_path, {"qisreg.toml": 'agency = "lab"', "sub/qisreg.toml": 'title = "Sub"'})
    monkeypatch.chdir(tmp_path)
    for folders in ([], [tmp_path / "sub"]):
        cascade = ManifestCascade(folders)
        options = cascade.options_for(tmp_path / "sub/a.qasm")
        assert (options.agency, options.metadata) == (None, {"title": "Sub"})
        assert cascade.notes()[0].startswith("qisreg.toml is not read")


@pytest.mark.parametrize(
    ("glob", "matched", "unmatched"),
    [
        ("*.qc", ["a.qc", "x/y/a.qc"], ["a.qcl"]),
        ("nam/*", ["nam/a", "nam/x/a"], ["a", "x/nam/a"]),
        ("x/*.qc", ["x/a.qc"], ["x/y/a.qc"]),
        ("x/**/a?.qc", ["x/a1.qc", "x/y/z/a2.qc"], ["a1.qc", "x/a.qc"]),
        ("x/**", ["x/a", "x/y/a"], ["x", "y/a"]),
        ("gf2^[48]_*", ["gf2^4_mult"], ["gf2^16_mult"]),
    ],
)
def test_globs(glob, matched, unmatched):
    assert [path for path in matched + unmatched if patterns.matches(glob, path)] == matched


def test_a_path_may_be_a_folder_or_look_like_a_glob_or_come_from_windows(tmp_path):
    text = """[files."a[1].qc"]\ntitle = "1"\n[files.'.\\x\\b.qc']\ntitle = "2"\n"""
    read = manifest(tmp_path, text + '[files."y/"]\ntitle = "3"\n[files."e\u0301.qc"]\ntitle = "4"')
    paths = ("a[1].qc", "x/b.qc", "y/z/c.qc", "\xe9.qc")
    assert [read.options_for(path).metadata["title"] for path in paths] == list("1234")


MISTAKES = {
    'licence = "MIT"': "did you mean license?",
    'author = ["A"]': "did you mean authors?",
    'tags = ["a"]': "did you mean keywords?",
    'license = "Apache 2"': "did you mean Apache-2.0?",
    'license = "MIT or BSD-3"': "did you mean MIT OR BSD-3-Clause?",
    'license = "MIT/Apache-2.0"': "did you mean MIT OR Apache-2.0?",
    'license = "GPLv3"': "did you mean GPL-3.0-only?",
    'license = "whatever you like"': "LicenseRef-NAME",
    'license = "(MIT"': "is no SPDX expression",
    "version = 1.0": 'write version = "1.0"',
    'version = "v1.2"': "did you mean 1.2?",
    'agency = "My Lab"': "did you mean My_Lab?",
    'keywords = "adder"': 'write ["adder"]',
    "keywords = [1]": "text in quotes, not a number",
    "title = 2026-01-01": "text in quotes, not a date",
    f'title = "{"x" * 301}"': "the most is 300",
    'references = ["doi:11.1000/x"]': "is no DOI",
    'references = ["arXiv:1813.06908"]': "is no arXiv number",
    'references = ["1805.06908"]': "did you mean arXiv:1805.06908?",
    'references = ["arXiv:1805.06908 [quant-ph]"]': "did you mean arXiv:1805.06908?",
    'references = ["javascript:alert(1)"]': "is no DOI, arXiv number or web address",
    'repository = "javascript://example.org/%0Aalert(1)"': "is no web address",
    'repository = "git@example.org:lab/x.git"': "did you mean https://example.org/lab/x.git?",
    'repository = "https://me:secret@example.org"': "user name or password",
    'authors = [{ name = "A", orcid = "0000-0002-1825-0098" }]': "checksum",
    'authors = [{ name = "A", orcid = "0000000218250097" }]': "did you mean 0000-0002-1825-0097?",
    'authors = [{ name = "A", orchid = "x" }]': "did you mean orcid?",
    'authors = [{ affiliation = "A" }]': "needs a name",
    'claims = ["X"]': "belongs in the table of a file",
    'files."a.qc".claim = ["X"]': "did you mean claims?",
    'files."a.qc".claims = "X"': "claims is a list",
    "files.a.qc = { claims = [] }": 'did you mean [files."a.qc"]?',
    'files."../a.qc" = {}': "no path within",
    'files = ["a.qc"]': "a table for each path",
    'package = { license = "MIT" }': "there is no table 'package'",
    'readme = "../secret.md"': "leads out",
    'readme = "/etc/hostname"': "leads out",
    'readme = "link.md"': "leads out",
    'readme = ".git/config"': "is hidden",
    'readme = "readme.MD"': "did you mean README.md?",
    'readme = "# Title\\ntext"': "not its text",
    "license = MIT": 'did you mean license = "MIT"?',
    "title = \u201cAdders\u201d": "use straight quotes",
    "[files.*.qc]": 'did you mean [files."*.qc"]?',
    'title = "\\alpha"': "for a backslash",
    "keywords = [": "it is not TOML",
}


@pytest.mark.parametrize("line", MISTAKES, ids=lambda line: line[:40])
def test_a_mistake_is_named_with_its_line_and_the_nearest_right_thing(tmp_path, line):
    write(tmp_path, {"secret.md": "x", "suite/README.md": "x", "suite/.git/config": "x"})
    (tmp_path / "suite/link.md").symlink_to(tmp_path / "secret.md")
    (problem,) = manifest(tmp_path / "suite", f"# first\n\n{line}\n").problems
    assert (problem.line, problem.file) == (3, str(tmp_path / "suite/qisreg.toml"))
    assert MISTAKES[line] in problem.message


def test_all_mistakes_of_all_manifests_come_at_once(tmp_path):
    top = """description = '''
        title = 3
        '''
        references = [
            "doi:10.1000/right",  # "quoted", ]
            "doi:wrong",
        ]
        [[authors]]
        name = "A"
        [[authors]]
        name = "B"
        orcid = "1"
        [files."a.qc"]
        claims = ["X",
            "[1] +"]
    """
    write(tmp_path, {"qisreg.toml": top, "sub/qisreg.toml": "\nlicence = 1"})
    with pytest.raises(Refused) as raised:
        ManifestCascade([tmp_path]).read_for([tmp_path / "a.qc", tmp_path / "sub/b.qc"])
    assert [problem.line for problem in raised.value.problems] == [6, 12, 15, 2]


def test_right_forms_are_kept_as_written(tmp_path):
    text = """
        license = "(GPL-2.0-or-later WITH Classpath-exception-2.0) OR LicenseRef-Lab"
        references = ["10.1000/a(b)", "https://doi.org/10.1000/x", "arXiv:0704.0001v2",
            "arxiv:math.GT/0309136", "http://example.org/a?b=c"]
        authors = [{ name = "A", orcid = "https://orcid.org/0000-0002-1694-233X" }]
    """
    read = manifest(tmp_path, text)
    assert (read.problems, read.options_for("a").metadata) == ([], tomllib.loads(text))


def test_lines_are_found_in_any_layout():
    chance = random.Random(15)
    noise = ['"""a\n"" ] \\" #"""', "'''b\n'' = '''''", "1.5e3", "1979-05-27 07:32:00.5", '"#]"']
    for _ in range(200):
        entries = [chance.choice([*noise, "[1, [2]]", "{ a.b = 1 }", "[]"]) for _ in range(4)]
        position = chance.randrange(4)
        entries[position] = '"wanted"'
        gaps = [chance.choice([", ", ",\n", ', # ", [\n\n']) for _ in entries]
        listed = "".join(entry + gap for entry, gap in zip(entries, gaps, strict=True))
        key = chance.choice(['[files."a.b"]\nk', "files . 'a.b'.k", '[ files ]\n"a\\u002eb"."k"'])
        text = f"first = {chance.choice(noise)}\n{key} = [{listed}]"
        assert tomllib.loads(text)["files"]["a.b"]["k"][position] == "wanted"
        line = text.count("\n", 0, text.index("wanted")) + 1
        assert TomlPositions(text).line(("files", "a.b", "k", position)) == line


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_manifest_and_its_readme_read_alike_however_they_are_saved(tmp_path, encoding):
    files = {"qisreg.toml": 'title = "Caf\xe9"\r\nreadme = "r.md"\r\n', "r.md": "# Caf\xe9\r\n"}
    write(tmp_path, {name: codecs.encode(text, encoding) for name, text in files.items()})
    read = Manifest(tmp_path)
    assert read.options_for("a").metadata == {"title": "Caf\xe9", "readme": "# Caf\xe9\n"}
    assert len(read.warnings) == (2 if encoding == "cp1252" else 0)


def test_only_a_table_that_names_no_file_at_all_is_warned_of(tmp_path):
    write(tmp_path, {"half.qasm": "", "sub/other.qc": ""})
    read = manifest(tmp_path, '[files."*.qc"]\n[files."hlaf.qasm"]\n[files."*.real"]\n')
    first, second = read.unmatched()
    assert (first.line, "did you mean half.qasm?" in first.message, second.line) == (2, True, 3)


def test_the_template_says_nothing_and_is_right_once_filled_in(tmp_path):
    write(tmp_path, {'a "b".qasm': "", "README.md": "x"})
    text = write_template(tmp_path).read_text()
    assert tomllib.loads(text) == {}
    with pytest.raises(Conflict):
        write_template(tmp_path)
    keys = (line[2:] for line in text.splitlines() if " = " in line or line.startswith("# ["))
    filled = manifest(tmp_path, "\n".join(keys))
    assert (filled.problems, filled.unmatched()) == ([], [])
    assert filled.options_for('a "b".qasm').library == "a__b_"


@pytest.mark.parametrize(
    ("table", "named"),
    [
        ("./*.qc", ["a1.qc", "a[1].qc"]),
        ("a*/", ["adders/b.qc", "x/adders/b.qc"]),
        ("./a*/", ["adders/b.qc"]),
        ("a[1].qc", ["a[1].qc"]),
        ("./a[1].qc", ["a[1].qc"]),
        ("a[12].qc", ["a1.qc"]),
    ],
)
def test_a_table_reaches_no_file_that_its_writer_did_not_mean(tmp_path, table, named):
    files = dict.fromkeys(["a1.qc", "a[1].qc", "adders/b.qc", "x/adders/b.qc"], "")
    read = manifest(write(tmp_path, files), f'[files."{table}"]\nclaims = ["X"]')
    assert [path for path in files if read.options_for(path).claims] == named
    assert read.unmatched() == []


def test_the_template_gives_each_file_a_library_of_its_own(tmp_path):
    text = write_template(write(tmp_path, {"p/a.qc": "", "r/a.qc": ""})).read_text()
    assert [line for line in text.split("\n") if line.startswith("# library")] == [
        '# library = "a"',
        '# library = "r.a"',
    ]
