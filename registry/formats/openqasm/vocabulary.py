"""The words of OpenQASM, and the built-in gate that each standard name stands for."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _named(text: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in text.split())


_IN_BOTH = _named(
    "id=I x=X y=Y z=Z h=H s=S t=T rx=RX ry=RY rz=RZ u2=U2 u3=U "
    "cx=C-NOT cy=C-Y cz=C-Z ch=C-H crz=C-RZ ccx=TOFFOLI"
)
# What each version's include file is sure to define. Later editions of qelib1.inc have more.
INCLUDED = {
    2: _IN_BOTH | _named("u1=P cu1=C-P cu3=C-U3"),
    3: _IN_BOTH | _named("p=P cp=C-P sx=SQRT-NOT swap=SWAP cswap=FREDKIN crx=C-RX cry=C-RY cu=C-U"),
}
INCLUDE_FILES = {2: "qelib1.inc", 3: "stdgates.inc"}
REVERSED = _named("sdg=S tdg=T sxdg=SQRT-NOT csdg=C-S")
_LEGACY = _named("csx=C-SX rxx=RXX rzz=RZZ rccx=RCCX rc3x=RC3X c3x=C3X c3sqrtx=C3SX c4x=C4X")
_SYNONYMS = _named("U=U u=U CX=C-NOT phase=P cphase=C-P")
_FROM_QISKIT = _named(
    "r=R cs=C-S ccz=CCZ ryy=RYY rzx=RZX iswap=ISWAP dcx=DCX ecr=ECR c3sx=C3SX rcccx=RC3X"
)
# Real files use these whatever they include. Where a gate has several names, the usual is first.
GATES = INCLUDED[2] | INCLUDED[3] | _LEGACY | _SYNONYMS | _FROM_QISKIT

_KEYWORDS_2 = _words("OPENQASM include qreg creg gate opaque measure reset barrier if")
TYPES = _words("int uint float angle bool")
NO_PLACE = {
    word: reason
    for words, reason in (
        ("while break continue end switch", "its operations are fixed before it runs"),
        ("def return extern", "it has gates but no subroutines"),
        ("delay box duration durationof stretch nop", "it has no timing"),
        ("cal defcal defcalgrammar", "it has no calibrations"),
        ("array complex", "its only classical data are bits and real constants"),
    )
    for word in words.split()
}
KEYWORDS = {
    2: _KEYWORDS_2,
    3: _KEYWORDS_2.union(
        _words("qubit bit const let else for in inv pow ctrl negctrl input output pragma"),
        TYPES,
        NO_PLACE,
    ),
}

_NOT_FREE = _words(
    "pi sin cos tan exp ln sqrt asin acos atan delay u0 sdg tdg sxdg csdg gphase"
).union(INCLUDED[2], INCLUDED[3], _LEGACY, _SYNONYMS)
# What a written file may not call a register, a gate or a parameter.
RESERVED = {
    2: KEYWORDS[2] | _NOT_FREE,
    3: KEYWORDS[3]
    | _NOT_FREE
    | _words(
        "tau euler true false im case default void readonly mutable sizeof dim "
        "arcsin arccos arctan ceiling floor log mod popcount real imag rotl rotr"
    ),
}
# Qiskit's compiler and simulators take a gate for one of theirs if it has such a name.
TRUSTED_NAMES = _words(
    "unitary diagonal multiplexer initialize isometry permutation clifford pauli qft kraus roerror "
    "superop store ecr xx_plus_yy xx_minus_yy global_phase state_preparation if_else for_loop "
    "while_loop switch_case break_loop continue_loop box jump mark PauliEvolution linear_function "
    "mcx mcy mcz mcp mcr mcu mcsx mcrx mcry mcrz mcu1 mcu2 mcu3 cu2 mcphase mcswap mcmt mcx_gray"
).union(_FROM_QISKIT)


def no_place(word: str) -> str:
    return f"`{word}` has no place in a circuit: {NO_PLACE[word]}"
