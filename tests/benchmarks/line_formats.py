"""Time to read and to write .qc, .tfc, .real and Quipper as a circuit grows.

If pyzx is installed, it reads the same texts, but for .real, which it does not know.
"""

import argparse
import random
import time
from importlib.util import find_spec

from registry import formats
from registry.formats.source import Source
from registry.linking.assembly import link

NAMES = [f"q{n}" for n in range(50)]
WIRES = ", ".join(f"{n}:Qbit" for n in range(len(NAMES)))
REVERSIBLE = ("t1 q{0}", "t2 q{0},q{1}", "t3 q{0},q{1},q{2}")
# For each format: what precedes its gates, their forms, and what follows them.
TEXTS = {
    "qc": (
        f".v {' '.join(NAMES)}\nBEGIN",
        ("H q{0}", "T* q{0}", "tof q{0} q{1}", "Z q{0} q{1} q{2}"),
        "END",
    ),
    "tfc": (f".v {','.join(NAMES)}\nBEGIN", REVERSIBLE, "END"),
    "real": (
        f".variables {' '.join(NAMES)}\n.begin",
        [form.replace(",", " ") for form in REVERSIBLE],
        ".end",
    ),
    "quipper": (
        f"Inputs: {WIRES}",
        (
            'QGate["H"]({0}) with nocontrol',
            'QGate["T"]*({0}) with nocontrol',
            'QGate["not"]({0}) with controls=[+{1}] with nocontrol',
            'QGate["Z"]({0}) with controls=[+{1},+{2}] with nocontrol',
        ),
        f"Outputs: {WIRES}",
    ),
}


def text_of(name, gates):
    (start, forms, end), chance = TEXTS[name], random.Random(1)
    rows = (chance.choice(forms).format(*chance.sample(range(len(NAMES)), 3)) for _ in range(gates))
    return "\n".join([start, *rows, end])


def timed(work, *arguments):
    """Seconds of CPU, in the quicker of two runs."""
    times = []
    for _ in range(2):
        start = time.process_time()
        work(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def read(name, text):
    return formats.read(Source(f"main.{name}", text.encode()))


def by_pyzx(name, text):
    from pyzx.circuit import qcparser, quipperparser

    if name == "quipper":
        return quipperparser.parse_quipper_block(text.split("\n"))
    return qcparser.parse_qc(text)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--gates", type=int, nargs="+", default=[25_000, 250_000])
    sizes = parser.parse_args().gates
    print("| Format | Gates | µs to read each | Growth | µs for pyzx | µs to write each |")
    print("| --- |" + " ---: |" * 5)
    for name in TEXTS:
        first = None
        for size in sizes:
            text, scale = text_of(name, size), 1e6 / size
            each = timed(read, name, text) * scale
            first = first or each
            has_peer = name != "real" and find_spec("pyzx")
            peer = f"{timed(by_pyzx, name, text) * scale:.1f}" if has_peer else ""
            writing = timed(formats.write, link(read(name, text)), name) * scale
            print(
                f"| {name} | {size:,} | {each:.1f} | {each / first:.2f} | {peer} | {writing:.1f} |"
            )


if __name__ == "__main__":
    main()
