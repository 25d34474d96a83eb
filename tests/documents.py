"""Small QIS-XML documents for tests, written as text."""

import random
from pathlib import Path

from registry.client import Text

DEMO = Path(__file__).parent.parent / "cli" / "demo_libraries"
X_CELLS = '<Cell row="1" col="2" r="1"/><Cell row="2" col="1" r="1"/>'
I_CELLS = '<Cell row="1" col="1" r="1"/><Cell row="2" col="2" r="1"/>'


def identification(name):
    """From "ID", "AGENCY:ID" or "AGENCY:ID:VERSION", where a part may be empty."""
    parts = name.split(":")
    agency, item_id, version = [*([""] * (len(parts) == 1)), *parts, ""][:3]
    fields = {"Agency": agency, "ID": item_id, "Version": version}
    inner = "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items() if text)
    return f"<Identification>{inner}</Identification>"


def reference(tag, target, uri=None, **narrowing):
    inner = "".join(f"<{name}>{text}</{name}>" for name, text in narrowing.items())
    attribute = f' URI="{uri}"' if uri else ""
    return f"<{tag}{attribute}>{f'<ID>{target}</ID>' if target else ''}{inner}</{tag}>"


def gate(name, cells=X_CELLS, size=1):
    matrix = f'<Transformation size="{size}">{cells}</Transformation>'
    return f"<Gate>{identification(name)}<Name>A gate</Name>{matrix}</Gate>"


def step(target, *qubits, tag="GateRef", **narrowing):
    maps = "".join(f'<Map qubit="{q}" input="{n}"/>' for n, q in enumerate(qubits or [1], 1))
    return f"<Step><Operation>{maps}{reference(tag, target, **narrowing)}</Operation></Step>"


def call(target, *qubits, **narrowing):
    return step(target, *qubits, tag="CircuitRef", **narrowing)


def circuit(name, *steps, size=1):
    return f'<Circuit size="{size}">{identification(name)}\n' + "\n".join(steps) + "</Circuit>"


def program(name, target, size=1, **narrowing):
    execute = f"<Execute>{reference('CircuitRef', target, **narrowing)}</Execute>"
    return f'<Program>{identification(name)}<Memory size="{size}"/>{execute}</Program>'


def slow_program(qubits=26, layers=40):
    """Dense and deep, so by default it is still running whenever a test acts on it."""
    order = random.Random(1)
    pairs = [order.sample(range(1, qubits + 1), 2) for _ in range(layers * qubits)]
    steps = [step("H", a) + step("T", a) + step("C-NOT", a, b) for a, b in pairs]
    inner = circuit("inner", *steps, size=qubits)
    body = f'<Memory size="{qubits}"/><Execute>{inner}</Execute>'
    return f'<Program><Identification id="slow"/>{body}</Program>'


def library(name, *items):
    tag = next(kind for kind in ("Gate", "Circuit", "Program") if items[0].startswith(f"<{kind}"))
    body = "\n".join(items)
    return f'<{tag}Library xmlns="qis:1_1">{identification(name)}\n{body}</{tag}Library>'


def instance(name, *parts):
    return f'<QIS xmlns="qis:1_1">{identification(name)}\n' + "\n".join(parts) + "</QIS>"


def publish(registry, *texts, **options):
    """Publishes documents as one batch, and gives the URNs of its releases."""
    files = [Text(text, f"file{number}.xml") for number, text in enumerate(texts, 1)]
    return [release["urn"] for release in registry.publish(*files, **options)["releases"]]
