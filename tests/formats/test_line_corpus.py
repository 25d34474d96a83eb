"""Published benchmark circuits and their optimisations, with the results that are known."""

import re

import numpy as np
import pytest

from registry import formats
from registry.formats.source import Source
from registry.linking.assembly import load
from registry.verification import compare
from registry.verification.metrics import metrics_of
from tests import oracle
from tests.corpus import corpus_path, corpus_source
from tests.formats.qiskit_judge import read

QUICK = ("tof_3", "mod5_4", "barenco_tof_4")
LONG = (
    *("tof_5", "vbe_adder_3", "rc_adder_6", "adder_8", "qcla_mod_7"),
    *("gf2^4_mult", "gf2^8_mult", "gf2^16_mult"),
)
PLACES = {
    "original": "original/{}_before",
    "nam": "nam/{}_after_heavy",
    "pyzx": "pyzx/{}_pyzx.qc",
    "tpar": "tpar/{}_tpar.qc",
}


def optimised(group, name):
    return load(corpus_source(f"optimised/{PLACES[group].format(name)}")).main()


def revlib(name):
    return load(corpus_source(f"revlib/{name}.real")).main()


def is_proved(left, right):
    check = compare(left, right)
    return check.verdict == "passed" and not check.is_tested


def test_every_file_is_read_by_its_content_without_a_warning():
    paths = [*corpus_path("optimised").glob("*/*"), *corpus_path("revlib").glob("*.real")]
    assert len(paths) == 47
    for path in paths:
        source = Source("circuit", path.read_bytes())
        assert formats.recognise(source).name == (path.suffix[1:] or "quipper")
        assert not formats.read(source).warnings, path


@pytest.mark.parametrize(
    ("name", "nam", "pyzx"),
    [
        ("adder_8", 215, 173),
        ("mod5_4", 16, 8),
        ("gf2^16_mult", 1040, 1040),
        ("qcla_mod_7", 235, 237),
    ],
)
def test_t_counts(name, nam, pyzx):
    assert [metrics_of(optimised(group, name))["t_count"] for group in ("nam", "pyzx")] == [
        nam,
        pyzx,
    ]


@pytest.mark.parametrize("group", ["nam", "pyzx"])
@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(n, marks=pytest.mark.slow) for n in LONG)])
def test_optimised_forms_are_equivalent_but_for_one(name, group):
    pair = optimised("original", name), optimised(group, name)
    if (name, group) == ("qcla_mod_7", "nam"):
        witness = compare(*pair).data["counterexample"]
        assert re.fullmatch(r"\|[01]{26}>", witness["input"])
        assert witness["actual"] != witness["expected"]
    else:
        assert is_proved(*pair)


@pytest.mark.parametrize("name", ["tof_3", "tof_5", "barenco_tof_4", "gf2^4_mult"])
def test_tpar_forms_are_equivalent_where_their_ancillas_start_at_0(name):
    original = optimised("original", name)
    assert is_proved(original, optimised("tpar", name))
    if name in ("tof_5", "gf2^4_mult"):
        text = corpus_source(f"optimised/tpar/{name}_tpar.qc").text
        assert compare(original, read(text.replace("\n.i ", "\n#"), "all.qc")).verdict == "failed"


def test_revlib_circuits():
    reference = revlib("3_17_13")
    assert is_proved(reference, revlib("3_17_15"))
    assert is_proved(reference, revlib("3_17_13.alternative"))
    assert compare(reference, revlib("3_17_13.erroneous")).verdict == "failed"
    matrix = oracle.unitary(reference)
    assert matrix[0b111, 0b000] == matrix[0b100, 0b100] == 1


def test_rd32_is_a_full_adder():
    matrix = oracle.unitary(revlib("rd32-v0_67"))
    for addends in range(8):
        (end,) = np.flatnonzero(matrix[:, addends << 1])
        assert (end >> 1 & 1) + 2 * (end & 1) == addends.bit_count()
