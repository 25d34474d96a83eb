"""Adders and multipliers as people write them, as lists of OpenQASM statements."""

from registry.formats.source import Source
from registry.linking.assembly import load

CCZ = (
    "cx {b},{t}; tdg {t}; cx {a},{t}; t {t}; cx {b},{t}; tdg {t}; cx {a},{t}; t {b}; t {t};"
    "cx {a},{b}; t {a}; tdg {b}; cx {a},{b}"
)
# Gidney, arXiv:1709.06648, figure 3.
AND = (
    "h {t}; t {t}; cx {a},{t}; cx {b},{t}; cx {t},{a}; cx {t},{b}; tdg {a}; tdg {b}; t {t};"
    "cx {t},{a}; cx {t},{b}; h {t}; s {t}"
)
PRODUCTS = {"toffoli": "ccx {a},{b},{t}", "ccz": "ctrl(2) @ z {a},{b},{t}", "clifford+t": CCZ}
# x^32 + x^7 + x^3 + x^2 + 1
MODULUS = 2**32 + 0x8D


def read(statements, qubits, bits=0, head=""):
    text = f'OPENQASM 3.0;\ninclude "stdgates.inc";\n{head}\nqubit[{qubits}] q;\n'
    text += f"bit[{bits}] m;\n" if bits else ""
    text += "".join(f"{statement};\n" for statement in statements)
    return load(Source("circuit.qasm", text.encode())).main()


def sum_claim(n):
    return f"input a = [1..{n}], b = [{n + 1}..{2 * n}]; b += a"


def product_claim(n, modulus):
    inputs = f"input a = [1..{n}], b = [{n + 1}..{2 * n}]"
    return f"{inputs}; [{2 * n + 1}..{3 * n}] = gfmul(a, b, {modulus})"


def in_fourier_basis(first, n, middle, angle="pi/2**{}".format):
    def transform(sign):
        for j in reversed(range(n)):
            yield f"h q[{first + j}]"
            for k in reversed(range(j)):
                yield f"cp({sign}{angle(j - k)}) q[{first + k}],q[{first + j}]"

    return [*transform(""), *middle, *reversed([*transform("-")])]


def draper(n, angle="pi/2**{}".format):
    middle = [f"cp({angle(j - k)}) q[{k}],q[{n + j}]" for j in range(n) for k in range(j + 1)]
    return in_fourier_basis(n, n, middle, angle)


def gidney(n, temporary_and=PRODUCTS["toffoli"]):
    """On 3n - 1 qubits. It measures into one bit, over and over."""
    a, b, c = ([f"q[{start + i}]" for i in range(n)] for start in (0, n, 2 * n))
    steps = []
    for i in range(n - 1):
        steps += [f"cx {c[i - 1]},{a[i]}", f"cx {c[i - 1]},{b[i]}"] if i else []
        steps += temporary_and.format(a=a[i], b=b[i], t=c[i]).split(";")
        steps += [f"cx {c[i - 1]},{c[i]}"] if i else []
    steps += [f"cx {c[n - 2]},{b[-1]}", f"cx {a[-1]},{b[-1]}"]
    for i in reversed(range(n - 1)):
        steps += [f"cx {c[i - 1]},{c[i]}"] if i else []
        steps += [f"h {c[i]}", f"m[0] = measure {c[i]}", f"if (m[0]) cz {a[i]},{b[i]}"]
        steps += [f"reset {c[i]}"]
        steps += [f"cx {c[i - 1]},{a[i]}"] if i else []
        steps += [f"cx {a[i]},{b[i]}"]
    return steps


def multiplier(n, modulus, form):
    """Horner's rule on 3n qubits. Multiplying by x renames the qubits, and takes a few C-NOTs."""
    c = [f"q[{2 * n + (i - 1) % n}]" for i in range(n)]
    steps = []
    for i in reversed(range(n)):
        if i < n - 1:
            c = c[-1:] + c[:-1]
            steps += [f"cx {c[0]},{c[k]}" for k in range(1, n) if modulus >> k & 1]
        layer = [] if form == "toffoli" else [f"h {qubit}" for qubit in c]
        steps += layer
        for j in range(n):
            steps += PRODUCTS[form].format(a=f"q[{i}]", b=f"q[{n + j}]", t=c[j]).split(";")
        steps += layer
    return steps
