"""The keywords of OpenQASM, each with its terminal in the grammar."""

_IN_2 = "OPENQASM include qreg creg gate opaque measure reset barrier if"
_NEW_IN_3 = (
    "qubit bit complex array const let input output inv pow ctrl negctrl pragma else for in while "
    "switch break continue end def return extern delay nop box durationof"
)
CALIBRATIONS = ("cal", "defcal", "defcalgrammar")
KEYWORDS = {2: {word: word.upper() for word in _IN_2.split()}}
KEYWORDS[3] = {
    **KEYWORDS[2],
    **{word: word.upper() for word in (*_NEW_IN_3.split(), *CALIBRATIONS)},
    **dict.fromkeys(("int", "uint", "float", "angle", "bool", "duration", "stretch"), "TYPE"),
}
# These are keywords only in a `switch` and before a parameter's type. Elsewhere they are names.
ARMS = ("case", "default")
ACCESS = ("readonly", "mutable")
