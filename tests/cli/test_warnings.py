"""A reader's warnings reach the user from every command that reads a file."""

from tests.documents import circuit, library, step

FILES = {
    "in/a.qqcs": (":X # $qrev", "$qrev"),
    "a.sqram": ("AQBIT\nGATE 0 0 1.0005 1.0005 0", "nearest unitary"),
    "a.qpl": ("new qbit q := 0; q *= [[0, 1.0005], [1.0005, 0]]", "nearest unitary"),
    "adder.txt": (
        "variable a, b, c: qubit; = |100>; c2not(a, b, c); cnot(a, b);",
        "starting state",
    ),
    "user.xml": (
        library("user", circuit("c", step("", uri="in/a.qqcs#a", tag="CircuitRef"))),
        "$qrev",
    ),
}
COMMANDS = [
    *(
        f"{command} in/a.qqcs"
        for command in ("validate", "run", "verify", "find", "publish", "qqcs")
    ),
    "convert in/a.qqcs --as qasm3",
    "convert in/a.qqcs --as svg -o out.svg",
    "equiv :X in/a.qqcs",
    "harvest files in",
    "harvest genadder adder.txt",
    "run a.sqram",
    "run a.qpl",
    "convert a.qpl --as sqram",
    "validate user.xml",
]


def test_in_text_and_in_json(qisreg, tmp_path):
    (tmp_path / "in").mkdir()
    for name, (text, _) in FILES.items():
        (tmp_path / name).write_text(text)
    for command in COMMANDS:
        words = command.split()
        part = next((FILES[word][1] for word in words if word in FILES), "$qrev")
        plain = qisreg(*words)
        assert part in plain.errors + plain.text.partition("Warning:")[2], command
        assert [part in text for text in qisreg(*words, "--json").json["warnings"]] == [True], (
            command
        )
