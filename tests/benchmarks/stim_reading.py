"""Seconds of CPU to read and to write a growing Stim circuit, in which no line repeats."""

import argparse
import gc
import random
import time

from registry import formats
from registry.formats.source import Source
from registry.linking.assembly import link

QUBITS = 4000
FORMS = ("CX {} {}", "H {}", "SQRT_Y {}", "CZ {} {}", "ISWAP {} {}", "S_DAG {}")


def seconds(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gates", type=int, nargs="+", default=[25_000, 100_000, 250_000])
    chance = random.Random(1)
    # As in the processes that read for a registry.
    gc.set_threshold(200_000)
    formats.read(Source("warm.stim", b"H 0"))
    print("| Gates | Reading | µs each | Writing | µs each |\n" + "| --- " * 5 + "|")
    for count in parser.parse_args().gates:
        lines = (FORMS[n % 6].format(*chance.sample(range(QUBITS), 2)) for n in range(count))
        text = "\n".join(f"{line} # {number}" for number, line in enumerate(lines))
        document, reading = seconds(formats.read, Source("main.stim", text.encode()))
        _, writing = seconds(formats.write, link(document), "stim")
        cells = (f"{each:.2f} s | {each / count * 1e6:.0f} |" for each in (reading, writing))
        print(f"| {count:,} |", *cells)


if __name__ == "__main__":
    main()
