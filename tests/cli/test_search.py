import io

GATE = "//Gate[Identification/ID = $id]/Name/text()"


def test_query_prints_values_and_can_explain(qisreg):
    assert qisreg("query", GATE, "--var", "id=H").text == "Hadamard\n"
    lines = qisreg("query", GATE, "--var", "id=H", "--urns", "--explain").text.splitlines()
    assert lines[0] == "urn:qis:qisreg:core:1.0.0:H\tHadamard"
    assert lines[1].startswith("index: ")
    assert lines[2].startswith("SELECT ")
    assert len(qisreg("query", "//Gate", "--limit", 3, "--json").json["items"]) == 3


def test_it_is_the_same_through_a_server(qisreg, server):
    for command in (["query", GATE, "--var", 'id=["H", "X"]'], ["search", "controlled", "not"]):
        local = qisreg(*command, "--json").json
        assert local["items"]
        assert qisreg(*command, "--json", "--registry", server).json == local


def test_xquery_from_standard_input_prints_no_control_code(qisreg, monkeypatch):
    text = "\ufefffor $i in 1 to $n\r\nreturn $i || '&#x9b;'"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert qisreg("query", "--xquery", "-", "--var", "n=2").text == "1\\u009b\n2\\u009b\n"


def test_an_error_is_underlined(qisreg):
    result = qisreg("query", "count(\n\t//Gate[Name = 'H')", "--json", status=1)
    assert result.errors.splitlines() == [
        "error: 2:19: unexpected ); ] is expected (XPST0003)",
        "   //Gate[Name = 'H')",
        "                    ^",
    ]
    assert result.json["problems"][0]["column"] == 19
    qisreg("query", "1", "--var", "n", status=2)
    assert "error: " in qisreg("query", "'\udcff'", status=1).errors


def test_search_prints_a_table(qisreg):
    heading, first = qisreg("search", "toff", "--kind", "gate", "--size", 3).text.splitlines()[:2]
    assert heading.split() == ["URN", "KIND", "QUBITS", "ASSURANCE", "NAME"]
    assert first.split()[:3] == ["urn:qis:qisreg:core:1.0.0:TOFFOLI", "gate", "3"]
    assert qisreg("search", "nonesuch").errors == "Nothing was found.\n"
