"""The words of OpenQASM: the contents of its include files, and names to avoid."""

from registry.formats.openqasm.keywords import ACCESS, ARMS, KEYWORDS
from registry.gates.records import meanings


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


INCLUDE_FILES = {2: "qelib1.inc", 3: "stdgates.inc"}
_IN_BOTH = _words("id x y z h s sdg t tdg rx ry rz u2 u3 cx cy cz ch crz ccx")
# What each version's include file is sure to define. Later editions of qelib1.inc have more.
INCLUDED = {
    2: _IN_BOTH | _words("u1 cu1 cu3"),
    3: _IN_BOTH | _words("p cp sx swap cswap crx cry cu"),
}

# Functions, and gates that the language or some edition of an include file defines.
_PREDEFINED = _words(
    "pi sin cos tan exp ln sqrt asin acos atan delay U CX gphase "
    "u u0 phase cphase sxdg csdg csx rxx rzz rccx rc3x c3x c3sqrtx c4x"
).union(*INCLUDED.values())
# What a written file may not call a register, a gate or a parameter.
RESERVED = {
    2: KEYWORDS[2].keys() | _PREDEFINED,
    3: KEYWORDS[3].keys()
    | _PREDEFINED.union(ARMS, ACCESS)
    | _words(
        "tau euler true false im void sizeof dim "
        "arcsin arccos arctan ceiling floor log mod popcount real imag rotl rotr"
    ),
}
# Qiskit's compiler and simulators take a gate for one of theirs if it has such a name.
TRUSTED_NAMES = _words(
    "unitary diagonal multiplexer initialize isometry permutation clifford pauli qft kraus roerror "
    "superop store ecr xx_plus_yy xx_minus_yy global_phase state_preparation if_else for_loop "
    "while_loop switch_case break_loop continue_loop box jump mark PauliEvolution linear_function "
    "mcx mcy mcz mcp mcr mcu mcsx mcrx mcry mcrz mcu1 mcu2 mcu3 cu2 mcphase mcswap mcmt mcx_gray"
).union(meanings("qasm").keys() - _PREDEFINED)
