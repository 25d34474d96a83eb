"""The keywords of OpenQASM, and those of them that no circuit can hold."""

_KEYWORDS_2 = "OPENQASM include qreg creg gate opaque measure reset barrier if"
_KEYWORDS_3 = "qubit bit const let else for in inv pow ctrl negctrl input output pragma"
TYPES = frozenset({"int", "uint", "float", "angle", "bool"})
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
    2: frozenset(_KEYWORDS_2.split()),
    3: TYPES.union(_KEYWORDS_2.split(), _KEYWORDS_3.split(), NO_PLACE),
}


def no_place(word: str) -> str:
    return f"`{word}` has no place in a circuit: {NO_PLACE[word]}"
