"""Time and memory of `qisreg publish` for one growing circuit, less those for a tiny one."""

import argparse
import itertools
import os
import random
import tempfile
from pathlib import Path

from registry.client import Registry
from tests.documents import circuit, step
from tests.servers import start

QUBITS = 50
_versions = itertools.count(1)


def qasm(pairs):
    forms = ("cx q[{}],q[{}];", "h q[{}];", "rz({2}) q[{0}];", "t q[{}];")
    lines = (forms[n % 4].format(a, b, n / 1e5) for n, (a, b) in enumerate(pairs))
    return f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{QUBITS}];\n' + "\n".join(lines)


def xml(pairs):
    steps = (
        step("H", a + 1) if n % 2 else step("C-NOT", a + 1, b + 1) for n, (a, b) in enumerate(pairs)
    )
    return circuit("c", *steps, size=QUBITS)


def _once(path, home):
    with start("publish", path, "--version", next(_versions), QISREG_HOME=home) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def measured(path, home):
    """The command's seconds of CPU and its peak memory in MB, in the quicker of two runs."""
    return min(_once(path, home) for _ in range(2))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, nargs="+", default=[62_500, 125_000, 250_000])
    sizes, chance = parser.parse_args().operations, random.Random(1)
    print("| Format | Operations | Seconds of CPU | Peak MB | µs each | Bytes each | Growth |")
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as scratch, Registry(home=Path(scratch, "home")) as registry:
        registry.get("qisreg:core")
        home, tiny = Path(scratch, "home"), Path(scratch, "tiny.qasm")
        tiny.write_text(qasm([(0, 1)]))
        # First, since a child's peak memory counts from its parent's, which grows below.
        idle_seconds, idle_memory = measured(tiny, home)
        for title, suffix, write in (("OpenQASM", "qasm", qasm), ("QIS-XML", "xml", xml)):
            results = []
            for size in sizes:
                path = Path(scratch, f"{suffix}{size}.{suffix}")
                path.write_text(write(chance.sample(range(QUBITS), 2) for _ in range(size)))
                results.append(measured(path, home))
            first = (results[0][0] - idle_seconds) / sizes[0]
            for size, (seconds, memory) in zip(sizes, results, strict=True):
                each, space = (seconds - idle_seconds) / size, (memory - idle_memory) * 1e6 / size
                totals = f"{size:,} | {seconds:.1f} | {memory:.0f}"
                print(
                    f"| {title} | {totals} | {each * 1e6:.0f} | {space:,.0f} | {each / first:.2f} |"
                )


if __name__ == "__main__":
    main()
