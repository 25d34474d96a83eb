import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from cli.qqcs import qqcs
from registry.errors import Refused
from registry.formats.qqcs.statements import SWITCHES


def run(*arguments, text=None):
    return CliRunner().invoke(qqcs, arguments, input=text)


def test_a_file_in_any_encoding(tmp_path):
    path = tmp_path / "lesson.qqcs"
    path.write_bytes("flip:X \r\n\r\n|0>:flip\r\n".encode("utf-16"))
    assert run(str(path)).stdout == "[] X [\n0 1\n1 0]\n[1 0]  flip [0 1]\n"


def test_files_share_their_gates_with_later_files_and_the_prompt(tmp_path, monkeypatch):
    monkeypatch.setenv("QISREG_HOME", str(tmp_path))
    first, second = tmp_path / "first.qqcs", tmp_path / "second.qqcs"
    first.write_text("flip:X\n")
    second.write_text("|0>:flip\n")
    assert run(str(first), str(second)).stdout.endswith("flip [0 1]\n")
    assert run("-i", str(first), text="|1>:flip\nquit\n|0>\n").stdout.endswith("flip [1 0]\n[ 2] ")


@pytest.mark.parametrize("switch", SWITCHES)
def test_a_flag_is_its_comment(switch):
    text = "|0>:H\n:U(1)\n:Og3\n:Og3\n"
    flagged = run(f"--{switch}", "--seed=3", text=text).stdout
    assert flagged == run("--seed=3", text=f"#${switch}\n{text}").stdout
    assert flagged == run(f"-{switch[0]}", "--seed=3", text=text).stdout
    assert flagged != run("--seed=3", text=text).stdout


def test_json_is_one_value():
    (item,) = json.loads(run("--json", text="# note\n|1>:S:M\n").stdout)["items"]
    assert item == {
        "line": 2,
        "statement": "|1>:S:M",
        "output": "  M1={1:1}\n[0 1]  S [0 i]\n",
        "measurements": [{"1": 1}],
        "state": [[0, 0], [0, 1]],
        "matrix": None,
    }


def test_an_error_ends_a_batch_and_names_its_place(tmp_path):
    path = tmp_path / "bad.qqcs"
    path.write_text("|0>\n:H:Q\n|1>\n")
    result = run(str(path))
    assert result.stdout == "[1 0]  [1 0]\n"
    assert isinstance(result.exception, Refused)
    assert str(result.exception).startswith(f"{path}:2:4: there is no gate Q")


def converse(home, *lines):
    """Types each line at its prompt, on a real terminal."""
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-c", "from cli.qqcs import qqcs; qqcs()"],
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
        cwd=Path(__file__).parents[2],
        env={**os.environ, "QISREG_HOME": str(home), "TERM": "dumb"},
    ) as process:
        os.close(theirs)
        screen = b""
        for number, keys in enumerate([*(f"{line}\n" for line in lines), "\x04"], 1):
            while f"[{number:2}] ".encode() not in screen:
                screen += os.read(ours, 4096)
            os.write(ours, keys.encode())
    os.close(ours)
    assert process.returncode == 0
    return screen.decode()


def test_the_prompt_survives_errors_and_keeps_history(tmp_path):
    screen = converse(tmp_path, ":H:Q", "|0>:X")
    assert "error: 1:4: there is no gate Q" in screen and "[1 0]  X [0 1]" in screen
    previous_line = "\x10"
    assert "[1 0]  X [0 1]" in converse(tmp_path, previous_line)
