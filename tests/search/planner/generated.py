"""Random libraries and random queries about them, from one small vocabulary so that they meet."""

# ruff: noqa: E501 - a list of choices reads best on one line.

from xml.sax.saxutils import escape

from tests.documents import X_CELLS, identification, step

ROOT = "ROOT"
TEXTS = ["adder", "half adder", "Adder 2", "a&b <c>", "it's \"so\"", "50%_\\", "é😀ü", "ab", "x" * 500 + "adder"]  # fmt: skip
PARTS = ["add", "adder", "dder 2", "a", "&b <", "%", "_", "\\", "é😀", "😀ü", "'s", "c1", "xxxadd", ""]  # fmt: skip
IDS = ["c0", "c1", "c2", "g0", "p0", "inner", "H", "X", "C-NOT", "TOFFOLI", "I", "gen", "core", "qisreg", "acme"]  # fmt: skip
NUMBERS = ["0", "1", "2", "3", "4", "2.0", "2.5", "3e0", "-1", "99999999999999999999999"]  # fmt: skip
FOREIGN = [
    "<note>plain</note>",
    '<Circuit size="3"><Name>adder</Name><Step/></Circuit>',
    "<GateRef><ID>TOFFOLI</ID></GateRef><Input><Name>ab</Name></Input>",
    '<ProprietaryData type="in"><Step><Operation/></Step></ProprietaryData><GateLibrary/>',
    '<z:a xmlns:z="urn:z" xmlns:b="urn:b" b:c="&quot;&#9;">x&#13;y\u2028z</z:a>',
]
METADATA_KEYS = ["title", "description", "authors", "license", "keywords", "references", "repository", "readme"]  # fmt: skip
_LICENSES = ["MIT", "MIT OR Apache-2.0"]
_ADDRESS = "https://example.org/adder"
_EXTENDED = '<ProprietaryData xmlns:x="urn:qisreg:extension:1" type="qisreg">{}</ProprietaryData>'
_BARRIER = step("I").replace("</Operation>", _EXTENDED.format("<x:Barrier>1 2</x:Barrier>") + "</Operation>")  # fmt: skip


class Libraries:
    def __init__(self, rng, foreign):
        self.rng, self.foreign = rng, foreign

    def maybe(self, text, chance=0.6):
        return text if self.rng.random() < chance else ""

    def text(self, tag):
        return f"<{tag}>{escape(self.rng.choice([*TEXTS, '']))}</{tag}>"

    def heading(self, name):
        return (
            identification(name)
            + self.maybe(self.text("Name"))
            + self.maybe(self.text("Description"))
        )

    def labels(self, size):
        return "".join(
            self.maybe(f'<{tag} qubit="{qubit}">{self.text("Name")}</{tag}>', 0.4)
            for tag in ("Input", "Output")
            for qubit in range(1, size + 1)
        )

    def data(self):
        data = f'<ProprietaryData type="other">{self.rng.choice(FOREIGN)}</ProprietaryData>'
        return self.maybe(data, 0.3 * self.foreign)

    def metadata(self):
        def some():
            return self.rng.sample(TEXTS[:-1], self.rng.randint(1, 3))

        stated = {
            "title": some()[0], "description": self.rng.choice(TEXTS), "keywords": some(),
            "authors": [self.rng.choice([name, {"name": name, "affiliation": "ab"}]) for name in some()],
            "license": self.rng.choice(_LICENSES), "references": [_ADDRESS], "repository": _ADDRESS,
            "readme": some()[0],
        }  # fmt: skip
        return {key: value for key, value in stated.items() if self.rng.random() < 0.7}

    def gate(self, name):
        nicknames = self.maybe("<Nickname>ab</Nickname>") + self.maybe("<Nickname>adder</Nickname>")
        matrix = f'<Transformation size="1">{X_CELLS}</Transformation>'
        inner = self.text("Name") + nicknames + self.labels(1) + matrix + self.data()
        return f"<Gate>{identification(name)}{inner}</Gate>"

    def circuit(self, name, size, *more):
        together = step("H", 1).replace("</Step>", "") + step("X", 2).replace("<Step>", "")
        choices = [step("H"), step("X", AgencyID="qisreg", LibraryID="core")]
        choices += [step("C-NOT", 1, 2), together, _BARRIER, *more] * (size > 1)
        choices += [step("TOFFOLI", 1, 2, 3)] * (size > 2)
        steps = "".join(self.rng.choices(choices, k=self.rng.randint(1, 4)))
        inner = self.heading(name) + self.labels(size) + steps + self.data()
        return f'<Circuit size="{size}">{inner}</Circuit>'

    def program(self, name, depth=0):
        call = step("c0", 1, 2, tag="CircuitRef")
        targets = [
            "<CircuitRef><ID>c0</ID></CircuitRef>",
            self.circuit(f"inner{'_' * depth}", 2, call),
        ]
        targets += [self.program("nested", 1)] if depth == 0 else []
        chosen = self.rng.sample(targets, self.rng.randint(1, len(targets)))
        statements = "".join(f"<Execute>{target}</Execute>" for target in chosen)
        return f'<Program>{self.heading(name)}<Memory size="2"/>{statements}</Program>'

    def document(self, name, version):
        """Sections that share a name are one mixed library; with their own, they are three."""
        call = step("c0", 1, 2, tag="CircuitRef")
        circuits = [self.circuit(f"c{n}", self.rng.randint(1, 4), call) for n in (1, 2)]
        equivalence = f"<GateReference><ID>X</ID></GateReference>{self.circuit('same', 1)}"
        sections = {
            "Gate": self.gate("g0"),
            "Circuit": self.circuit("c0", 2)
            + "".join(circuits)
            + self.maybe(f"<GateEquivalentCircuit>{equivalence}</GateEquivalentCircuit>"),
            "Program": self.program("p0"),
        }
        is_mixed, shared = self.rng.random() < 0.5, self.heading(f"acme:{name}:{version}")
        libraries = "".join(
            f"<{kind}Library>{shared if is_mixed else self.heading(f'acme:{name}{kind}:{version}')}"
            f"{items}</{kind}Library>"
            for kind, items in sections.items()
        )
        return f'<QIS xmlns="qis:1_1">{identification(f"acme:{name}:{version}")}{libraries}</QIS>'


_HEADING = ["Name", "Description", "Identification/ID", "Identification/Agency", "c:Name", "child::Name"]  # fmt: skip
_USES = [".//GateRef/ID", ".//CircuitRef/ID", "descendant::GateRef/ID", ".//Operation/GateRef/ID"]
_LABELS = ["Input/Name", "Output/Name", ".//Input/Name"]
_TEXT_PATHS = {
    "Circuit": [*_HEADING, *_USES, *_LABELS, "Step/Operation/GateRef/ID", "Step//CircuitRef/ID", ".//Identification/ID", ".//ID"],
    "Gate": [*_HEADING, *_LABELS, "Nickname"],
    "Program": [*_HEADING, *_USES, "Execute/CircuitRef/ID", "Execute//CircuitRef/ID", ".//Circuit/Name", "Circuit/Name"],
    "GateEquivalentCircuit": [*_USES, "GateReference/ID", "Circuit/Identification/ID", "Name"],
    "CircuitLibrary": [*_HEADING, "Circuit/Name", ".//Circuit/Identification/ID", ".//GateRef/ID"],
}  # fmt: skip
_SIZES = {"Gate": "Transformation/@size", "Program": "Memory/@size", "CircuitLibrary": "Circuit/@size"}  # fmt: skip
_COUNTED = ["Step", "Step/Operation", ".//Operation", ".//Step", "Input/Name", "Name", "Nickname", "Name/text()"]  # fmt: skip


class Queries:
    """Each starts its path with ROOT, where the scope goes."""

    def __init__(self, rng):
        self.rng = rng

    def pick(self, *choices):
        """A choice may be a function, which is called only if it is chosen."""
        chosen = self.rng.choice(choices)
        return chosen() if callable(chosen) else chosen

    def string(self, choices):
        text = self.rng.choice(choices)
        return '"' + text.replace('"', '""') + '"' if "'" in text else f"'{text}'"

    def text_path(self, tag):
        return self.rng.choice(_TEXT_PATHS[tag]) + self.pick("", "", "/text()")

    def compare(self, left, operators, right):
        pair = [left, right] if self.rng.random() < 0.7 else [right, left]
        return f" {self.rng.choice(operators)} ".join(pair)

    def text_test(self, path):
        return self.pick(
            lambda: self.compare(path, ["=", "=", "=", "!=", "eq", "<"], self.string(IDS + TEXTS)),
            lambda: self.compare(path, ["="], f"({self.string(IDS)}, {self.string(TEXTS)})"),
            lambda: self.compare(f"string({path})", ["=", "!="], self.string([*TEXTS, ""])),
            lambda: (
                f"{self.pick('contains', 'starts-with', 'ends-with')}({path}, {self.string(PARTS)})"
            ),
        )

    def number_test(self, tag):
        size = _SIZES.get(tag, "@size")
        value = self.pick(size, size, f"number({size})", f"xs:integer({size})", *[f"count({self.rng.choice(_COUNTED)})"] * 3)  # fmt: skip
        operators = ["=", "!=", "<", "<=", ">", ">=", "=", ">", "ge"]
        return self.compare(value, operators, self.pick(*NUMBERS, "'2'"))

    def inner_test(self, tag):
        *outer, last = self.rng.choice(_TEXT_PATHS[tag]).rsplit("/", 1)
        path, rest = (outer[0], last) if outer and self.rng.random() < 0.6 else ("/".join([*outer, last]), ".")  # fmt: skip
        one, other = self.text_test(rest), self.text_test(rest)
        test = self.pick(one, one, f"{one} or {other}", f"{one} and {other}", f"not({one})", f"{one}][{other}")  # fmt: skip
        return f"{path.rstrip('/')}[{test}]"

    def meta(self):
        return f"reg:meta({self.pick(*['.'] * 9, '..')}, {self.string(METADATA_KEYS)})"

    def meta_test(self):
        known = [*TEXTS, *_LICENSES, _ADDRESS]
        return self.pick(
            lambda: self.compare(self.meta(), ["=", "=", "!="], self.string(known)),
            lambda: self.compare(self.meta(), ["="], f"({self.string(known)}, {self.string(known)})"),
            lambda: self.text_test(self.meta()),
            lambda: self.compare(f"count({self.meta()})", ["=", ">"], self.pick("0", "1", "2")),
            lambda: f"{self.pick('', 'exists', 'empty', 'not')}({self.meta()})",
        )  # fmt: skip

    def predicate(self, tag, depth=0):
        simple = [
            lambda: self.text_test(self.text_path(tag)),
            lambda: self.text_test(self.text_path(tag)),
            lambda: self.number_test(tag),
            lambda: self.number_test(tag),
            lambda: self.inner_test(tag),
            self.meta_test,
            lambda: f"{self.pick('', 'exists', 'empty', 'not')}({self.text_path(tag)})",
        ]
        compound = [
            lambda: f"{self.predicate(tag, 1)} and {self.predicate(tag, 1)}",
            lambda: f"({self.predicate(tag, 1)} or {self.predicate(tag, 1)})",
            lambda: f"not({self.predicate(tag, 1)})",
            lambda: self.pick("1", "last()", "Step[1]/Operation/GateRef/ID = 'H'", "Name > 3"),
        ]
        return self.pick(*simple, *([] if depth else compound))

    def path(self):
        tag = self.pick("Circuit", "Circuit", *_TEXT_PATHS)
        library = {"Gate": "GateLibrary", "Program": "ProgramLibrary"}.get(tag, "CircuitLibrary")
        way = self.pick(
            "//", "//", "//", "//", "/*/", f"/{library}/", "//Program//", "//GateEquivalentCircuit/",
            lambda: f"/{library}[{self.predicate('CircuitLibrary', 1)}]{self.pick('/', '//')}",
        )  # fmt: skip
        way = self.pick("/", "//") if tag == "CircuitLibrary" else way
        tests = "".join(f"[{self.predicate(tag)}]" for _ in range(self.pick(0, 1, 1, 1, 2)))
        return f"{ROOT}{way}{tag}{tests}" + self.pick(
            "", "/Identification", f"/{_SIZES.get(tag, '@size')}", "/count(.//Step)", "/string(Name)",
            *[lambda: f"/{self.text_path(tag)}{self.pick('', '', '/string()')}"] * 4,
            lambda: f"/Name[{self.text_test('.')}]", lambda: f"/{self.meta()}",
        )  # fmt: skip

    def query(self):
        path = self.pick(*[self.path] * 12, lambda: ROOT + self.pick("//GateRef/ID", "//Step", "//CircuitRef/ID"))  # fmt: skip
        summary = self.pick("{}", "{}", "{}", "count({})", "exists({})", "distinct-values({})", "count(distinct-values({}))")  # fmt: skip
        return summary.format(path)
