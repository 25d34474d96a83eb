import io
import re
from collections import Counter
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from registry.errors import NotFound, Refused
from registry.formats.source import Source
from registry.linking.assembly import link, load
from registry.model.uses import uses_of
from registry.simulation.machines.quect import Machine
from tests import oracle

PAGE = Path(__file__).parents[3].joinpath("docs/formats/quect.md").read_text()
EXAMPLES = re.findall(r"### ([^\n]*)\n.*?```python\n(.*?)```\s*```text\n(.*?)```", PAGE, re.DOTALL)
TITLES = ["Deutsch", "Deutsch-Jozsa", "Simon", "Grover", "The Fourier transform"]


@cache
def executed(title):
    """What an example of the manual prints, and the names that it leaves."""
    names = {"Machine": Machine}
    with redirect_stdout(io.StringIO()) as printed:
        exec(next(code for name, code, _ in EXAMPLES if name == title), names)
    return printed.getvalue(), SimpleNamespace(**names)


@pytest.mark.parametrize("title", TITLES)
def test_the_manual_shows_what_its_examples_print(title):
    assert executed(title)[0] == {name: output for name, _, output in EXAMPLES}[title]


def test_the_examples_give_the_textbook_results():
    assert executed("Deutsch")[0].split() == ["one-to-one", "constant"]
    assert list(map(float, executed("Deutsch-Jozsa")[0].split())) == [1, 0]
    orthogonal = [f"{y:03b}" for y in range(8) if (y & 0b110).bit_count() % 2 == 0]
    simon = executed("Simon")[1].machine.distribution()
    assert simon == pytest.approx(dict.fromkeys(orthogonal, 0.25))
    found = executed("Grover")[1].machine.distribution()["000111"]
    assert found == pytest.approx(np.sin(13 * np.arcsin(1 / 8)) ** 2)


@pytest.mark.parametrize("qubits", [1, 2, 3, 5])
def test_the_fourier_example_has_the_fourier_matrix(qubits):
    machine = executed("The Fourier transform")[1].fourier(Machine(qubits), qubits)
    side = 2**qubits
    textbook = np.exp(2j * np.pi * np.outer(range(side), range(side)) / side) / np.sqrt(side)
    assert np.allclose(oracle.unitary(link(machine.document()).main()), textbook)


def test_the_document_runs_as_the_machine_does():
    machine = executed("Grover")[1].machine
    selection = link(machine.document())
    assert [item.id for item in selection.items] == ["Uf", "IM.6", "circuit"]
    assert oracle.same_distribution(oracle.distribution(selection.main()), machine.distribution())


def test_a_name_bound_anew_leaves_earlier_chunks_alone():
    machine = Machine(1, name="G")
    for gate in ([[0, 1], [1, 0]], np.diag([1, 1j]), "T'", np.diag([1, 1j])):
        machine.apply("--[G]--", G=gate)
    selection = link(machine.document())
    assert len(selection.items) == 3
    assert np.allclose(oracle.unitary(selection.main()), [[0, 1], [np.exp(0.75j * np.pi), 0]])


def test_registered_items_run_and_are_referred_to_by_urn():
    library = load(Source("own.qqcs", b"bell:H_:Cx\nflip:X"))

    class Registry:
        def get(self, ref):
            return SimpleNamespace(linked=library.choose(ref).main())

    machine = Machine(2, registry=Registry()).bind(F=Registry().get("flip"))
    machine.apply("-|bell|-[F]-\n-|bell|-----")
    assert machine.distribution() == pytest.approx({"01": 0.5, "10": 0.5})
    (main,) = machine.document().libraries[0].items
    assert [(r.kind, r.urn) for r in uses_of(main)] == [
        ("circuit", "urn:qis:local:own:1.0.0:bell"),
        ("circuit", "urn:qis:local:own:1.0.0:flip"),
    ]
    with pytest.raises(NotFound, match=r"1:6: .*no item other"):
        machine.apply("-/2/-[other]-")


def test_samples_follow_the_distribution_and_the_seed():
    def samples():
        machine = Machine(2, seed=5).apply("--[RY(pi/3)]-->\n--[H]--")
        return [machine.sample() for _ in range(200)]

    assert samples() == samples()
    assert 30 < Counter(samples())["1"] < 70


def test_a_refused_chunk_changes_nothing():
    machine = Machine(1).apply("--[X]--")
    for chunk in ("--[X]--[nothing]--", "|0>--[nothing]--"):
        with pytest.raises(Refused, match="nothing is not bound"):
            machine.apply(chunk)
    assert machine.distribution() == {"1": 1}


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: Machine(0), "1 or more"),
        (lambda: Machine(1, name="a b"), "cannot be"),
        (lambda: Machine(2).apply("--[H]--"), "has 1 qubit"),
        (lambda: Machine(1).apply("--[C-NOT]--"), "1:3: C-NOT has 2 input"),
        (lambda: Machine(1).apply("-->").apply("--[H]--"), "very end"),
        (lambda: Machine(1).apply(""), "nothing is drawn"),
        (lambda: Machine(1).bind(f=abs), "Machine.oracle"),
        (lambda: Machine(1).bind(f=None), "is a NoneType"),
        (lambda: Machine(1).bind(f=[[1, 1], [0, 1]]), "not unitary"),
        (lambda: Machine.oracle(lambda x: x, 2), "gives 2 for 2"),
    ],
)
def test_mistakes_are_explained(action, message):
    with pytest.raises(Refused, match=message):
        action()
