"""What a gate's name means in one file: its own definition, a vendor's gate or a standard one."""

from collections.abc import Callable
from difflib import get_close_matches

from registry.builder.callees import Callee, Invocation, builtin_callee
from registry.builder.faults import UnknownName
from registry.builder.libraries import LibraryBuilder
from registry.errors import Refused
from registry.formats.openqasm import dialects
from registry.formats.openqasm.dialects import BRAKET, HQSLIB, DialectGate
from registry.formats.openqasm.vocabulary import INCLUDE_FILES
from registry.gates.records import meanings
from registry.model.circuits import Circuit
from registry.model.identity import Reference

_STANDARD = meanings("qasm")
_SUGGESTED = [name for name, (_, reverse) in _STANDARD.items() if not reverse and name != "gphase"]
_KNOWN_FILES = (*INCLUDE_FILES.values(), *dialects.HQSLIB_INCLUDES, dialects.BRAKET_INCLUDE)


class GateNames:
    """Finds gates by name. A vendor's gate that is not built in goes into `library` when used."""

    def __init__(self, library: LibraryBuilder, version: int, warn: Callable[[str], None]) -> None:
        self.defined: dict[str, Callee] = {}
        self.opaque: set[str] = set()
        self._library, self._warn = library, warn
        self._included: set[str] = set()
        # Braket writes OpenQASM 3 with no include.
        self._has_braket, self._has_hqslib = version == 3, False
        self._vendors: dict[str, Invocation] = {}
        self._has_u: dict[Callee, bool] = {}
        self._calls_u3 = False

    def include(self, file_name: str) -> bool:
        """Takes in the gates of a well-known include file. False for any other file."""
        if file_name not in _KNOWN_FILES:
            return False
        self._included.add(file_name)
        self._has_braket |= file_name == dialects.BRAKET_INCLUDE
        self._has_hqslib |= file_name in dialects.HQSLIB_INCLUDES
        return True

    def gate(self, name: str, arguments: tuple[str, ...], line: int) -> Invocation:
        """A file's own definition wins over any other gate of that name."""
        if self._has_hqslib and name in dialects.HQSLIB_WARNINGS and name not in self.defined:
            self._warn(dialects.HQSLIB_WARNINGS[name])
        if name in self.defined:
            callee, reverse = self.defined[name], False
        elif self._has_hqslib and name in HQSLIB:
            callee, _, reverse = self._vendor(name, HQSLIB[name], line)
        elif name in _STANDARD:
            gate_id, reverse = _STANDARD[name]
            callee = builtin_callee(gate_id)
            self._calls_u3 |= name == "u3"
        elif name == "u0" and len(arguments) == 1:
            return Invocation(builtin_callee("I"))
        elif self._has_braket and name in BRAKET and name not in self.opaque:
            if self._included and dialects.BRAKET_INCLUDE not in self._included:
                self._warn(f"{name} is in no file included, and is read as Amazon Braket's gate")
            if name == "ms" and len(arguments) == 2:
                arguments += ("pi/2",)
            callee, _, reverse = self._vendor(name, BRAKET[name], line)
        else:
            raise self._unknown(name)
        if len(arguments) != len(callee.parameters):
            wanted = len(callee.parameters)
            raise Refused(f"{name[:80]} takes {wanted} argument(s), not {len(arguments)}")
        return Invocation(callee, arguments, reverse)

    def is_timing(self, name: str) -> bool:
        return self._has_hqslib and name in dialects.HQSLIB_TIMING and name not in self.defined

    def has_u(self, gate: Invocation) -> bool:
        """Whether the gate is or uses a U, u2 or u3 on whose global phase the tools disagree."""
        callee = gate.callee
        if callee.builtin_id == "U":
            return self._calls_u3 or gate.arguments[0] != "0"
        if callee not in self._has_u:
            item = callee.linked and callee.linked.item
            self._has_u[callee] = callee.builtin_id == "U2" or any(
                self.has_u(Invocation(self._callee(operation.action), operation.arguments))
                for operation in (item.operations() if isinstance(item, Circuit) else ())
                if isinstance(operation.action, Reference)
            )
        return self._has_u[callee]

    def _callee(self, reference: Reference) -> Callee:
        return self._library.callees.get(reference) or builtin_callee(reference.id or "")

    def _vendor(self, name: str, gate: DialectGate | str, line: int) -> Invocation:
        if name not in self._vendors:
            self._vendors[name] = (
                Invocation(builtin_callee(gate.removesuffix("'")), (), gate.endswith("'"))
                if isinstance(gate, str)
                else gate.define(name, self._library, line)
            )
        return self._vendors[name]

    def _unknown(self, name: str) -> Refused:
        if name in self.opaque or (self._has_hqslib and name == "Rxxyyzz_zphase"):
            return Refused(f"the `opaque` gate {name[:80]} has no matrix, so no place in a circuit")
        if self._has_braket and name in dialects.BRAKET_FEEDBACK:
            return UnknownName(f"Braket's `{name}` is not read; write it with `measure` and `if`")
        known = [*list(self.defined)[:500], *_SUGGESTED]
        near = get_close_matches(name[:80].lower(), known, 1, 0.7)
        advice = f"; did you mean {near[0]}?" if near else ""
        if name in HQSLIB:
            advice = f'{advice or ";"} Quantinuum\'s {name} needs include "hqslib1.inc"'
        elif name in BRAKET:
            advice = f"{advice or ';'} Amazon Braket's {name} needs OPENQASM 3.0"
        return UnknownName(f"gate {name[:80]} is not defined before this use{advice}")
