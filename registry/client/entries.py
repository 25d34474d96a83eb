"""What `Registry.get` gives."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from registry.client.connection import Connection, object_path
from registry.errors import NotFound, RegistryError
from registry.schemas import Assurance, Description, Metadata, Verdict, assurance_in

if TYPE_CHECKING:
    from registry.model.linked import Linked


class Entry:
    """A published release or item. `facts` is the JSON of the object's route."""

    def __init__(self, connection: Connection, facts: Description) -> None:
        self._connection = connection
        self.facts = facts
        self.urn: str = facts["urn"]
        self.kind: str = facts["kind"]
        self.name: str | None = facts["name"]
        self.verdict: Verdict = facts["verdict"]
        self.assurance: Assurance = assurance_in(facts)
        # A 0.1.0 server gives none.
        self.metadata: Metadata = facts.get("metadata", {})

    def readme(self) -> str | None:
        """The whole README, of which `metadata` has only the start if it is long."""
        if self.facts.get("readme_is_cut"):
            return self._connection.send("GET", object_path(self.urn, "readme")).text
        return self.metadata.get("readme")

    def content(self, format: str = "original", *, bundle: bool = False) -> bytes:
        """The bytes as published, or an export. A bundle has all that it depends on."""
        params = {"format": None if format == "original" else format, "bundle": bundle}
        return self._connection.send("GET", object_path(self.urn, "content"), params).content

    def included(self, path: str) -> bytes:
        """A file that the published one includes, by its path in `facts["includes"]`."""
        if path not in self.facts.get("includes", {}):
            raise NotFound(f"{self.urn} includes no {path}; `qisreg show` lists what it does")
        params = {"include": path}
        return self._connection.send("GET", object_path(self.urn, "content"), params).content

    def to_qiskit(self) -> Any:
        """A `QuantumCircuit` whose qubit 0 is qubit 1 here."""
        from registry.formats.qiskit_circuits import to_qiskit

        return to_qiskit(self.linked)

    @cached_property
    def linked(self) -> "Linked":
        """The item in the project's own model, which is not a part of the stable API."""
        from registry.linking.assembly import open_closure

        return open_closure(self._connection.get(object_path(self.urn, "closure"))).main()

    def _repr_svg_(self) -> str | None:
        try:
            return self.content("svg").decode()
        except RegistryError:
            return None

    def __repr__(self) -> str:
        return f"<{self.kind} {self.urn}, {self.assurance}>"
