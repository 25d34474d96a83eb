"""A straight-line QPL program as a circuit."""

from dataclasses import replace

from registry.errors import Problem
from registry.formats.comments import leading_comment
from registry.formats.qpl.compiler import compile_program
from registry.formats.source import Source
from registry.formats.sqram.reader import document_of, unroll
from registry.model.libraries import Document


def read(source: Source) -> Document:
    warnings: list[Problem] = []
    sequence = unroll(compile_program(source.text, warnings))
    document = document_of(sequence, source.stem, leading_comment(source.text, "//", "#"))
    return replace(document, warnings=(*warnings, *document.warnings))
