"""Finds what a new answer or interface has lost of an old one. Additions are no loss."""

import math
import re

# In a recorded answer, stands for a value that must be there and may be anything.
ANY = "..."
_UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")
_LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_ANNOTATIONS = ("title", "description", "examples", "deprecated")
_STRUCTURE = ("type", "enum", "properties", "required", "items", "additionalProperties")


def answer_losses(old, new, where=""):
    """An object may gain members. All else stays, but for the rounding of fractions."""
    if old == ANY:
        return []
    if isinstance(old, dict) and isinstance(new, dict):
        return list(_each(old, new, where, answer_losses))
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return answer_losses(dict(enumerate(old)), dict(enumerate(new)), where)
    if type(old) is type(new) and (
        old == new or (isinstance(old, float) and math.isclose(old, new, abs_tol=1e-12))
    ):
        return []
    return [f"{where}: was {old!r}, is {new!r}"]


def interface_losses(old, new):
    """Of commands or functions, as `interfaces` describes them."""
    return list(_each(old, new, "", _Schemas(old, new, is_request=True).losses))


def openapi_losses(old, new):
    requests, answers = _Schemas(old, new, is_request=True), _Schemas(old, new, is_request=False)

    def operation(before, after, where):
        yield from requests.losses(_parameters(before), _parameters(after), where)
        old_body, new_body = before.get("requestBody", {}), after.get("requestBody", {})
        yield from requests.content_losses(old_body, new_body, f"{where} > body")
        if new_body.get("required") and not old_body.get("required"):
            yield f"{where}: a body is newly required"
        # An empty requirement is how OpenAPI says that no credentials are needed.
        accepted = after.get("security") or [{}]
        if {} not in accepted and any(s not in accepted for s in before.get("security") or [{}]):
            yield f"{where}: other credentials are required"
        yield from _each(before["responses"], after["responses"], where, answers.content_losses)

    return list(_each(_operations(old), _operations(new), "", operation))


def _each(old, new, where, compare):
    for key, value in old.items():
        place = f"{where} > {key}" if where else str(key)
        if key in new:
            yield from compare(value, new[key], place)
        else:
            yield f"{place}: is gone"


def _operations(description):
    return {
        f"{method.upper()} {path}": operation
        for path, methods in description["paths"].items()
        for method, operation in methods.items()
    }


def _parameters(operation):
    named = {f"{entry['in']} {entry['name']}": entry for entry in operation.get("parameters", [])}
    return {
        "properties": {name: entry["schema"] for name, entry in named.items()},
        "required": [name for name, entry in named.items() if entry.get("required")],
    }


class _Schemas:
    """Compares JSON Schemas by structure. A keyword that it does not know may not change.

    A request must accept all that it did. An answer must keep its fields and their types.
    """

    def __init__(self, old_root, new_root, is_request):
        self._old_root, self._new_root = old_root, new_root
        self._is_request = is_request
        self._entered = []

    def content_losses(self, old, new, where):
        def media_type(before, after, place):
            return self.losses(before.get("schema", {}), after.get("schema", {}), place)

        return _each(old.get("content", {}), new.get("content", {}), where, media_type)

    def losses(self, old, new, where):
        # A schema may contain itself.
        if (id(old), id(new)) in self._entered:
            return []
        self._entered.append((id(old), id(new)))
        before, after = _alternatives(old, self._old_root), _alternatives(new, self._new_root)
        found = []
        for wanted in before:
            tries = [list(self._plain_losses(wanted, offered, where)) for offered in after]
            found += min(tries, key=len)
        types = {schema.get("type") for schema in before}
        if not self._is_request and None not in types:
            added = {schema.get("type") for schema in after} - types
            found += [f"{where}: may now be {kind or 'anything'}" for kind in added]
        self._entered.pop()
        return found

    def _plain_losses(self, old, new, where):
        before, after = old.get("type"), new.get("type")
        if self._is_request:
            is_kept = after in (before, None) or (before, after) == ("integer", "number")
        else:
            is_kept = before in (after, None)
        if not is_kept:
            yield f"{where}: the type was {before}, is {after}"
        if "enum" in new and "enum" in old:
            yield from (f"{where}: {v!r} is gone" for v in old["enum"] if v not in new["enum"])
        elif "enum" in new and self._is_request:
            yield f"{where}: only {new['enum']} are accepted"
        yield from _each(old.get("properties", {}), new.get("properties", {}), where, self.losses)
        yield from self._requirement_losses(old, new, where)
        for key in ("items", "additionalProperties"):
            before, after = old.get(key, True), new.get(key, True)
            if after is False and before is not False:
                yield f"{where}: {key} are refused"
            elif before is not False and (before, after) != (True, True):
                schemas = [{} if schema is True else schema for schema in (before, after)]
                yield from self.losses(*schemas, f"{where} > {key}")
        for key in sorted({*old, *new} - {*_STRUCTURE, *_ANNOTATIONS}):
            if not self._keeps(key, old, new):
                yield f"{where}: {key} was {old.get(key)!r}, is {new.get(key)!r}"

    def _requirement_losses(self, old, new, where):
        before, after = set(old.get("required", [])), set(new.get("required", []))
        if self._is_request:
            return [f"{where} > {name}: is newly required" for name in sorted(after - before)]
        return [f"{where} > {name}: may now be absent" for name in sorted(before - after)]

    def _keeps(self, key, old, new):
        if key not in old:
            return key == "default" or not self._is_request
        if key not in new:
            return key != "default" and self._is_request
        if self._is_request and key in _UPPER_BOUNDS:
            return new[key] >= old[key]
        if self._is_request and key in _LOWER_BOUNDS:
            return new[key] <= old[key]
        return old[key] == new[key]


def _alternatives(schema, root):
    """The schemas without `$ref` or `anyOf`, each of one type, that together make up this one."""
    rest = {key: value for key, value in schema.items() if key not in ("$ref", "anyOf")}
    if "$ref" in schema:
        name = re.fullmatch("#/components/schemas/(.*)", schema["$ref"])[1]
        parts = [root["components"]["schemas"][name]]
    elif "anyOf" in schema:
        parts = schema["anyOf"]
    elif isinstance(schema.get("type"), list):
        return [schema | {"type": kind} for kind in schema["type"]]
    else:
        return [schema]
    return [plain | rest for part in parts for plain in _alternatives(part, root)]
