import pytest

from registry import errors
from registry.errors import Problem, RegistryError

KINDS = [k for k in vars(errors).values() if isinstance(k, type) and issubclass(k, RegistryError)]


@pytest.mark.parametrize("kind", KINDS)
def test_an_error_keeps_its_type_over_http(kind):
    sent = kind.of([Problem("wrong", 3, 4, "a.qasm")])
    received = errors.from_document(sent.document(), sent.status)
    assert (type(received), received.problems) == (kind, sent.problems)


def test_a_kind_from_a_newer_registry_is_taken_as_its_parent():
    document = errors.Refused("no").document() | {"subcode": "yet-to-come"}
    assert type(errors.from_document(document, 422)) is errors.Refused
