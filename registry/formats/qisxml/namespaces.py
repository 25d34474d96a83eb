"""The namespaces of QIS-XML's dialects, and of this project's extensions."""

import re

CANONICAL = "qis:1_1"
EXTENSION = "urn:qisreg:extension:1"
# Release 0.1.0 refuses unknown elements of the first extension, but keeps these as another tool's.
EXTENSION_2 = "urn:qisreg:extension:2"
EXTENSION_TYPE = "qisreg"
MODULES = {"i": "instance", "g": "gate", "c": "circuit", "p": "program", "r": "reusable"}

_DIALECT = re.compile(r"((urn:)?qis:((instance|gate|circuit|program|reusable):)?1_[01])?")


def is_qis(namespace: str) -> bool:
    """Whether a namespace is some dialect's. The prototype dialect has the empty one."""
    return _DIALECT.fullmatch(namespace) is not None
