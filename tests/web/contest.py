"""Circuits that compete for one job, with claims by others and with metadata good and bad."""

from registry.linking.uploads import Upload
from tests.records import TOFFOLI, claim, qasm

MARKUP = '"><img src=x onerror=alert(1)><script>alert(2)</script>'
NASTY = f"{MARKUP}</script><!--\\end{{x}}$\x1b[2J\u202e"
PLAIN = "urn:qis:acme:plain:1.0.0:plain"
METADATA = {
    "title": "An AND gate",
    "description": "It also flips its first input.",
    "authors": ["Example Lab", {"name": "Second Lab", "orcid": "0000-0002-1825-0097"}],
    "license": "Apache-2.0 OR MIT",
    "keywords": ["boolean logic", "C&C"],
    "references": ["arXiv:quant-ph/0410184", "doi:10.1000/example"],
    "repository": "https://example.org/and",
    "readme": "# Usage\n\nSee **the** [paper](https://example.org/paper).\n",
}
_NASTY_METADATA = {
    "title": NASTY,
    "description": NASTY,
    "authors": [{"name": NASTY, "affiliation": NASTY}, "W" * 200],
    "keywords": [NASTY, "W" * 100],
    "references": ["doi:10.1000/<b>'"],
    "repository": "https://example.org/'onclick='" + "w" * 200,
    "readme": f"{NASTY}\n\n[a](javascript:alert(4)) ![b](https://example.invalid/b.png)",
}
_MORE_T, _MORE_CX = "t a; t a; sdg a;", "cx a,b; cx a,b;"
# The T gates and two-qubit gates of the true ones are 9 and 8, 9 and 6, 7 and 8, and 11 and 6.
_RIVALS = {
    "first": (f"{TOFFOLI} {_MORE_T} {_MORE_CX}", "abc"),
    "few_cx": (f"{TOFFOLI} {_MORE_T}", "abc"),
    "few_t": (f"{TOFFOLI} {_MORE_CX}", "abc"),
    "wide": (f"{TOFFOLI} {_MORE_T} {_MORE_T}", "abcd"),
    "cheat": ("cx a,c;", "abc"),
}


def send(registry, ref, body, *claims, qubits="abc", **metadata):
    agency, library = ref.split(":")
    upload = Upload(f"{library}.qasm", qasm(body, qubits).encode(), metadata=metadata)
    registry.publish(upload, agency=agency, claims=claims)


def fill_contest(registry):
    send(registry, "acme:plain", "ccx a,b,c; x a;", "[3] ^= [1] & [2]; [1] ^= 1", **METADATA)
    for name, (body, qubits) in _RIVALS.items():
        send(registry, f"rival:{name}", f"{body} x a;", "acme:plain", qubits=qubits)
    claim(registry, PLAIN, f"[3] ^= [1] # {MARKUP}", "critic")
    claim(registry, PLAIN, "110 -> 011", "student")
    send(registry, "evil:described", "s a; cx a,b; h b;", qubits="ab", **_NASTY_METADATA)
    # As many gates and wires as an ordinary small circuit has.
    letters = "abcdefgijklmnoq"
    ladder = (
        f"h {letters[n % 15]}; cx {letters[n % 15]},{letters[(n + 1) % 15]};" for n in range(50)
    )
    send(registry, "lab:ladder", "".join(ladder), qubits=letters)
