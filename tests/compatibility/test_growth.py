"""The comparers catch each kind of loss, and let each kind of addition through."""

import json

import click
import pytest

from tests.compatibility import interfaces
from tests.compatibility.frozen import recorded
from tests.compatibility.growth import ANY, answer_losses, interface_losses, openapi_losses

GONE = object()
LIST, PUBLISH = ("paths", "/api/v1/releases", "get"), ("paths", "/api/v1/releases", "post")
LIMIT, AGENCY = (*LIST, "parameters", 0, "schema"), (*LIST, "parameters", 3)
FORMAT = ("paths", "/api/v1/objects/{ref}/content", "get", "parameters", 1, "schema")
YANK = ("paths", "/api/v1/objects/{ref}/yank", "post")
REASON = ("components", "schemas", "YankRequest")
RELEASE = ("components", "schemas", "ReleaseSummary")
FIELDS = (*RELEASE, "properties")
TEXT, NULL = {"type": "string"}, {"type": "null"}


def losses_after(path, value):
    """Of the frozen OpenAPI description, with the value at one place changed."""
    changed = parent = recorded("openapi")
    for key in path[:-1]:
        parent = parent[key]
    if value is GONE:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value(parent[path[-1]]) if callable(value) else value
    return openapi_losses(recorded("openapi"), changed)


def adding(entry):
    return lambda entries: [*entries, entry]


def parameter(required):
    return {"name": "new", "in": "query", "required": required, "schema": TEXT}


@pytest.mark.parametrize(
    ("path", "value", "loss"),
    [
        (LIST[:2], GONE, "GET /api/v1/releases: is gone"),
        (PUBLISH, GONE, "POST /api/v1/releases: is gone"),
        (AGENCY, GONE, "query agency: is gone"),
        ((*AGENCY, "in"), "header", "query agency: is gone"),
        ((*AGENCY, "required"), True, "query agency: is newly required"),
        ((*AGENCY, "schema", "enum"), ["acme"], "only ['acme'] are accepted"),
        ((*AGENCY, "schema", "pattern"), "^a", "pattern was None"),
        ((*AGENCY, "schema", "maxLength"), 5, "maxLength was None"),
        ((*LIST, "parameters"), adding(parameter(True)), "query new: is newly required"),
        ((*LIMIT, "type"), "string", "the type was integer, is string"),
        ((*LIMIT, "maximum"), 999, "maximum was 1000, is 999"),
        ((*LIMIT, "minimum"), 2, "minimum was 1, is 2"),
        ((*LIMIT, "default"), 50, "default was 100, is 50"),
        ((*LIMIT, "default"), GONE, "default was 100, is None"),
        ((*FORMAT, "enum", -1), GONE, "'qqcs' is gone"),
        ((*LIST, "security"), [{"token": []}], "other credentials are required"),
        ((*LIST, "requestBody"), {"required": True}, "a body is newly required"),
        ((*YANK, "security"), [{"password": []}], "other credentials are required"),
        ((*YANK, "requestBody"), GONE, "body > application/json: is gone"),
        ((*PUBLISH, "requestBody", "content", "application/xml"), GONE, "xml: is gone"),
        ((*PUBLISH, "responses", "201"), GONE, "201: is gone"),
        ((*REASON, "required"), adding("successor"), "successor: is newly required"),
        ((*REASON, "properties", "successor"), GONE, "successor: is gone"),
        ((*FIELDS, "urn"), GONE, "items > items > urn: is gone"),
        ((*FIELDS, "item_count", "type"), "number", "the type was integer, is number"),
        ((*FIELDS, "urn"), {"anyOf": [TEXT, NULL]}, "urn: may now be null"),
        ((*FIELDS, "urn"), {}, "urn: may now be anything"),
        ((*FIELDS, "name"), {"anyOf": [{"type": "integer"}, NULL]}, "name: the type was string"),
        ((*FIELDS, "verdict", "enum", 0), GONE, "'pending' is gone"),
        ((*RELEASE, "required", 0), GONE, "urn: may now be absent"),
        (("components", "schemas", "Yank", "properties", "reason"), GONE, "yank > reason: is gone"),
    ],
)
def test_a_loss_in_a_route_is_found(path, value, loss):
    assert loss in "\n".join(losses_after(path, value))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("paths", "/api/v1/new"), {"get": {"responses": {}}}),
        ((*LIST, "parameters"), adding(parameter(False))),
        ((*LIST, "parameters"), lambda parameters: parameters[::-1]),
        ((*LIST, "responses", "304"), {}),
        ((*LIST, "security"), [{}, {"token": []}]),
        ((*LIMIT, "maximum"), 2000),
        ((*LIMIT, "minimum"), GONE),
        ((*LIMIT, "type"), ["number", "null"]),
        ((*LIMIT, "description"), "In other words"),
        ((*FORMAT, "enum"), adding("png")),
        ((*YANK, "security"), GONE),
        ((*REASON, "required"), GONE),
        ((*FIELDS, "assurance"), TEXT),
        ((*FIELDS, "parent"), {"$ref": "#/components/schemas/ReleaseSummary"}),
    ],
)
def test_an_addition_to_a_route_is_no_loss(path, value):
    assert losses_after(path, value) == []


def test_the_names_of_components_do_not_matter():
    old = recorded("openapi")
    renamed = json.loads(json.dumps(old).replace("ReleaseSummary", "Listed"))
    assert renamed != old
    assert openapi_losses(old, renamed) == []


@pytest.mark.parametrize(
    ("old", "new", "is_loss"),
    [
        ({"a": [{"b": 1}]}, {"a": [{"b": 1, "c": 2}], "d": 3}, False),
        ({"a": ANY}, {"a": None}, False),
        (0.3, 0.1 + 0.2, False),
        ({"a": [{"b": 1}]}, {"a": [{}]}, True),
        ({"a": ANY}, {}, True),
        ({"a": None}, {}, True),
        ([1, 2], [1], True),
        ([1], [1, 2], True),
        ([1, 2], [2, 1], True),
        (1, True, True),
        (1, "1", True),
        (0.5, 0.500001, True),
        ({}, [], True),
    ],
)
def test_answers_may_gain_members_and_no_more(old, new, is_loss):
    assert bool(answer_losses(old, new)) == is_loss


def command(**changes):
    parameters = {
        "ref": click.Argument(["ref"]),
        "limit": click.Option(["-n", "--limit"], type=click.IntRange(1, 9), default=5),
        "kind": click.Option(["--kind"], type=click.Choice(["a", "b"]), multiple=True),
        "wait": click.Option(["--wait"], is_flag=True),
    } | changes
    inner = click.Command("show", params=[entry for entry in parameters.values() if entry])
    return interfaces.commands(click.Group(commands=[inner]))


@pytest.mark.parametrize(
    ("changes", "is_loss"),
    [
        ({"ref": click.Argument(["renamed"], required=False)}, False),
        ({"new": click.Option(["--new"])}, False),
        ({"limit": click.Option(["-n", "--limit"], type=int, default=5)}, False),
        ({"ref": None}, True),
        ({"new": click.Argument(["new"])}, True),
        ({"new": click.Option(["--new"], required=True)}, True),
        ({"limit": click.Option(["--limit"], type=int, default=5)}, True),
        ({"limit": click.Option(["-n", "--limit"], type=int, default=6)}, True),
        ({"limit": click.Option(["-n", "--limit"], type=click.IntRange(2), default=5)}, True),
        ({"kind": click.Option(["--kind"], type=click.Choice(["a"]), multiple=True)}, True),
        ({"kind": click.Option(["--kind"], type=click.Choice(["a", "b"]))}, True),
        ({"wait": click.Option(["--wait"])}, True),
    ],
)
def test_a_command_must_accept_what_it_did(changes, is_loss):
    assert bool(interface_losses(command(), command(**changes))) == is_loss


def test_a_lost_command_or_python_name_is_found():
    assert interface_losses(command(), interfaces.commands(click.Group())) == [
        "qisreg show: is gone"
    ]
    old = {"Registry.absent": {}}
    assert interface_losses(old, interfaces.python(old)) == ["Registry.absent: is gone"]


@pytest.mark.parametrize(
    ("new", "is_loss"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, False),
        (lambda a=0, b=1, c=2: 0, False),
        (lambda a, b=1: 0, True),
        (lambda renamed, b=1, *, c=2: 0, True),
        (lambda a, c=2, b=1: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, /, b=1, *, c=2: 0, True),
        (lambda a, b=1, *, c=3: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_a_function_must_accept_what_it_did(new, is_loss):
    old = {"f": interfaces.signature(lambda a, b=1, *, c=2: 0)}
    assert bool(interface_losses(old, {"f": interfaces.signature(new)})) == is_loss
