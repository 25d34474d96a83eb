"""Reads QCL by running its classical part and recording what it does to the qubits."""

from dataclasses import replace
from typing import NamedTuple

from registry.errors import Problem, Refused
from registry.formats.comments import leading_comment
from registry.formats.qcl.calls import QclSession
from registry.formats.qcl.definitions import operators_of
from registry.formats.qcl.interpreter import QclInterpreter
from registry.formats.qcl.program import QclProgram
from registry.formats.qcl.recording import Recording
from registry.formats.qcl.subcircuits import QclLibrary
from registry.formats.qcl.values import NeedsMachine
from registry.formats.source import Source
from registry.model.circuits import Ancilla
from registry.model.libraries import Document

_MOST_LISTED = 20


class RecordedProgram(NamedTuple):
    """What a program does. It has a `document` unless it allocates no qubit."""

    recording: Recording
    document: Document | None


def read(source: Source) -> Document:
    program = QclProgram(source)
    try:
        document = record(program, source).document
    except NeedsMachine as error:
        return _operators_alone(program, source, error.problems[0])
    return document or _operators_alone(program, source, None)


def record(program: QclProgram, source: Source) -> RecordedProgram:
    """Raises `NeedsMachine` if the program is no circuit."""
    session, name = QclSession(program), source.stem
    budget = session.budget()
    library = QclLibrary(budget, name)
    recording = Recording(library, budget)
    QclInterpreter.start(session, recording, budget).advance()
    if not recording.size:
        return RecordedProgram(recording, None)
    description = leading_comment(source.text, "//")
    # Without a `quscratch` none is declared, since the canonical form of such files is fixed.
    scratch = range(recording.declared, recording.size) if session.has_scratch else ()
    circuit = recording.reporting_outcome(library)
    circuit.ancillas = [Ancilla(qubit + 1) for qubit in scratch]
    main = circuit.build(name, 1, name, description)
    warnings = (*program.warnings, *session.warnings.values())
    return RecordedProgram(recording, library.document(main, description, warnings))


def _operators_alone(program: QclProgram, source: Source, obstacle: Problem | None) -> Document:
    """A library of the file's operators. `obstacle` is why its program is no circuit."""
    operators, warnings = operators_of(program)
    calls = "; ".join(operator.call for operator in operators[:_MOST_LISTED])
    if len(operators) > _MOST_LISTED:
        calls += f" and {len(operators) - _MOST_LISTED} more"
    if obstacle:
        message = obstacle.message
        if operators:
            message += f"; so the program is left out, and only its operators are read: {calls}"
        summary = replace(obstacle, message=message)
        if not operators:
            raise NeedsMachine.of([summary])
    elif program.routines:
        outcome = (
            f"operators on the least sizes that fit: {calls}" if operators else "an empty library"
        )
        summary = Problem(f"no register is allocated, so the file is read as {outcome}", 1)
    else:
        message = (
            "no register is allocated, so there is no circuit; "
            "declare one, as in qureg q[3]; and call an operator on it, or call a procedure"
        )
        raise Refused.at(1, message, 1)
    are_parts = bool(obstacle or program.outermost() - {operator.name for operator in operators})
    library = QclLibrary(QclSession(program).budget(), stand_alone=True, are_parts=are_parts)
    for operator in operators:
        library.operator(operator)
    description = leading_comment(source.text, "//")
    return library.document(None, description, (*program.warnings, summary, *warnings))
