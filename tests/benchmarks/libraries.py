"""Seeded circuit libraries for benchmarks: five circuits each, of about 100 operations."""

import random
from pathlib import Path

CIRCUITS_EACH = 5
AGENCIES = 40
COMMON_GATES = [
    ("H", 1), ("X", 1), ("T", 1), ("S", 1),
    ("C-NOT", 2), ("C-NOT", 2), ("C-Z", 2), ("SWAP", 2), ("TOFFOLI", 3),
]  # fmt: skip
# One circuit in a hundred may use it.
RARE_GATE = ("FREDKIN", 3)


def write_libraries(folder, count, seed=1):
    """Writes `0.xml` and so on, and gives their paths. A smaller count gives the first of them."""
    rng, folder = random.Random(seed), Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{number}.xml" for number in range(count)]
    for number, path in enumerate(paths):
        circuits = "".join(_circuit(rng, number, position) for position in range(CIRCUITS_EACH))
        path.write_text(
            f'<CircuitLibrary xmlns="qis:1_1"><Identification><Agency>a{number % AGENCIES}</Agency>'
            f"<ID>lib{number}</ID><Version>1.0</Version></Identification>{circuits}</CircuitLibrary>"
        )
    return paths


def _circuit(rng, library, position):
    size = rng.randint(3, 60)
    gates = [*COMMON_GATES, RARE_GATE] if rng.random() < 0.01 else COMMON_GATES
    steps = "".join(_step(rng, size, gates) for _ in range(rng.randint(10, 190)))
    return (
        f'<Circuit size="{size}"><Identification><ID>c{library}_{position}</ID></Identification>'
        f"<Name>circuit {library} {position}</Name>{steps}</Circuit>"
    )


def _step(rng, size, gates):
    gate, inputs = rng.choice(gates)
    qubits = rng.sample(range(size), inputs)
    maps = "".join(f'<Map qubit="{q + 1}" input="{n}"/>' for n, q in enumerate(qubits, 1))
    return f"<Step><Operation>{maps}<GateRef><ID>{gate}</ID></GateRef></Operation></Step>"
