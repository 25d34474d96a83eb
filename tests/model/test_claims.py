import pytest
from hypothesis import given
from hypothesis import strategies as st

from registry.errors import Refused, RegistryError
from registry.model.circuits import BitRegister, Claim
from registry.model.claims import adder_claim, claim_problems, distribution_claim, parse_claim
from registry.model.claims.functions import read_function
from registry.model.claims.tables import read_distribution, read_table
from registry.model.gates import Label
from tests.circuits import circuit, linked

FOUR = circuit("X 4")


def expected(text, bits, **labels):
    return read_function(text, circuit("X 1", len(bits), **labels)).expected(bits)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("SWAP", "equivalence"),
        (" urn:qis:qisreg:core:1.0.0:C-NOT\n", "equivalence"),
        ("[3] ^= [1] & [2]", "function"),
        ("# a -> b\nb += a", "function"),
        ("00 -> 00, 11 -> 1-", "table"),
        ("[1, 2] → [3]: 11 → 1", "table"),
        ("00: 0.5; 11: 1/2", "distribution"),
        ("within 1%, 0: 50%, 1: 50%", "distribution"),
    ],
)
def test_the_kind_is_inferred(text, kind):
    assert parse_claim(text) == Claim(kind, text.strip())


@pytest.mark.parametrize(
    ("text", "start", "end"),
    [
        ("[1] = [2]; [2] = [1]", "10", "01"),
        ("[1..3] += 1", "110", "001"),
        ("[3..1] += 1", "110", "111"),
        ("[1..3] -= 1", "000", "111"),
        ("[1..5 by 2] = 0b011", "00000", "10100"),
        ("input a = [1..2]; output b = [3..5]; b = a * a mod 5", "11000", "11001"),
        ("input a = [1..3]\n[4] = a[0] &\n  a[2]\ngarbage a[1]", "1010", "1-11"),
        ("[1..4] = 2 + 3 * 4 % 5", "0000", "0010"),
        ("[1..4] = 2 + 3 * 4 mod 5 + 1", "0000", "0100"),
        ("[1] = [2] & 1 == 1 and not [3]", "010", "110"),
        ("[1..2] = [3] ? 1 : [4] ? 2 : 3", "0001", "0101"),
        ("[1..4] = pow(7, [5..6], 15)", "000011", "101111"),
        # FIPS 197, section 4.2: {57} times {83} is {c1}.
        ("[8..1] = gfmul(0x57, 0x83, 0x11b)", "00000000", "11000001"),
        ("[1..3] = clmul([1..2], 3)", "110", "101"),
        ("[1..2] = [3] / 0 + 2 % 0", "001", "011"),
        ("[1] = " + "(" * 5000 + "1" + ")" * 5000, "0", "1"),
        ("[1] = " + "~" * 501 + "[1]", "0", "1"),
    ],
    ids=lambda value: value[:30],
)
def test_what_a_function_means(text, start, end):
    assert expected(text, start) == end


def test_labels_make_registers_low_bit_first():
    inputs = (Label(1, "x[10]"), Label(2, "x[9]"), Label(3, "carry in"))
    outputs = (Label(3, "Out0"), Label(4, "Out1"))
    assert expected("Out = x + carry_in", "1000", inputs=inputs, outputs=outputs) == "1001"


def test_a_name_is_read_by_its_input_label_and_written_by_its_output_label():
    assert expected("a = a", "10", inputs=(Label(1, "a"),), outputs=(Label(2, "a"),)) == "11"


@pytest.mark.parametrize(
    ("width", "end"),
    [(1, "101"), (2, "100111"), (1024, "100" + "110" * 1022 + "111")],
    ids=["1", "2", "1024"],
)
def test_the_adder_claim_is_short_and_adds(width, end):
    claim = adder_claim(width)
    assert len(claim.text) < 100
    assert expected(claim.text, "110" * width) == end


def test_a_distribution_claim_reads_back():
    outcomes = {"01": 1 / 3, "10": 2 / 3, "11": 0}
    measured = circuit("X 4", bit_registers=(BitRegister("c", 2),))
    read = read_distribution(distribution_claim(outcomes).text, measured)
    assert read.outcomes == pytest.approx({"01": 1 / 3, "10": 2 / 3})


def test_a_heading_chooses_the_columns():
    table = read_table("garbage [2]; [3], [1] -> [4]:\n 10 -> 1", FOUR)
    assert table.whole_row("10") == ("0010", "0-11")


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("function", " ", "empty"),
        ("function", "# only this", "says nothing"),
        ("function", "[5] = 1", "qubit 5 is out of range; the qubits are 1 to 4"),
        ("function", "[0] = 1", "qubit 0 is out of range"),
        ("function", "[1..99999999999999999999] = 1", "that many qubits"),
        ("function", "[1..4 by 2] = 1", "do not lead from 1 to 4"),
        ("function", "[1, 1] = 1", "listed twice"),
        ("function", "[1] = 1; [1..2] = 0", "assigned twice"),
        ("function", "garbage [1]; [1] = 1", "both assigned and garbage"),
        ("function", "input a = [1], a = [2]", "declared twice"),
        ("function", "input abc = [1]; [2] = abd", "no register abd; use one of abc"),
        ("function", "input a = [1..2]; [3] = a[2]", "a has bits 0 to 1"),
        ("function", "[1] = eval(1)", "no function eval"),
        ("function", "[1] = min(1)", "takes 2 argument"),
        ("function", "[1] = 2 ** [2]", "write pow("),
        ("function", "[1] = gfmul(1, 1, [2..4])", "needs a constant polynomial"),
        ("function", "[1] = 1 << -1", "needs a constant"),
        ("function", "[1] = 9 ** 9 ** 9 ** 9", "QISREG_MAX_CLAIM_OPERATIONS"),
        ("function", "[1] = [2] << 99999999999", "QISREG_MAX_CLAIM_OPERATIONS"),
        ("function", "[1] = " + "9" * 5000, "hexadecimal"),
        ("function", "[1] = " + "1 + " * 20000, "QISREG_MAX_FORMULA_LENGTH"),
        ("table", "00 -> 00", "4 bits in and 4 out"),
        ("table", "0000 -> 0000, 0000 -> 1111", "a row already"),
        ("table", "[1] -> [2]:", "no rows"),
        ("table", "0002 -> 0000", "expected a row"),
        ("distribution", "00: 1", "has 4 bits, not 2"),
        ("distribution", "0000: 0.5", "add up to 0.5"),
        ("distribution", "0000: 2", "from 0 to 1"),
        ("distribution", "0000: 1/0", "no finite value"),
        ("distribution", "0000: 1, within 1", "margin"),
        ("equivalence", "two words", "not a reference"),
    ],
    ids=lambda value: value[:30],
)
def test_problems(kind, text, message):
    (problem,) = claim_problems(Claim(kind, text), FOUR)
    assert message in problem


def test_an_error_points_at_the_spot():
    with pytest.raises(Refused) as raised:
        parse_claim("b = a\nc = a + * b")
    assert str(raised.value) == "expected a value, but found '*'\n    c = a + * b\n            ^"


def test_a_badly_written_claim_stops_validation():
    with pytest.raises(Refused, match="qubit 9 is out of range"):
        linked(circuit("X 1", claims=(Claim("function", "[9] = 1"),)))


PIECES = "[ ] ( ) [1] 2 0 a = += ; , .. by ** << - ~ ? : -> input garbage assume pow # \n % e / ²"


@given(st.lists(st.lists(st.sampled_from(PIECES.split(" ")), max_size=9), min_size=20, max_size=20))
def test_any_text_is_read_or_refused(texts):
    for pieces in texts:
        for start in ("", "[1] = ", "0000: "):
            try:
                claim = parse_claim(start + " ".join(pieces))
            except RegistryError as error:
                assert error.detail
            else:
                assert len(claim_problems(claim, FOUR)) <= 1
