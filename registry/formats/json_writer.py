"""The JSON writer: each dataclass of the model as its fields, less those at their defaults."""

import json
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

from registry.model.circuits import Barrier, Measurement, Reset
from registry.model.identity import Reference
from registry.model.linked import Linked, Selection
from registry.model.programs import Execute, Measure

_KIND_FROM_CLASS = (Measurement, Reset, Barrier, Execute, Measure)


def write(selection: Selection) -> str:
    by_item = {id(linked.item): linked for linked in selection.items}
    subject = selection.document or selection.items[0].item
    return json.dumps(_as_json(subject, by_item), indent=2, ensure_ascii=False) + "\n"


def _as_json(value: Any, by_item: dict[int, Linked], owner: Linked | None = None) -> Any:
    if isinstance(value, tuple):
        return [_as_json(entry, by_item, owner) for entry in value]
    if not is_dataclass(value):
        return value
    result: dict[str, Any] = {}
    if isinstance(value, _KIND_FROM_CLASS):
        result["kind"] = type(value).__name__.lower()
    elif hasattr(value, "kind"):
        result["kind"] = value.kind
    if id(value) in by_item:
        owner = by_item[id(value)]
        result["urn"] = owner.urn
    for field in fields(value):
        entry = getattr(value, field.name)
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if field.compare and (entry != default or type(entry) is not type(default)):
            result[field.name] = _as_json(entry, by_item, owner)
    if owner and isinstance(value, Reference) and value in owner.targets:
        result["pin"] = owner.targets[value].urn
    return result
