"""The API reference, made from the OpenAPI description so that the two cannot differ."""

from typing import Any

from flask import Blueprint, current_app, make_response, render_template

blueprint = Blueprint("reference", __name__)

# In every registry, so that the links to try work everywhere.
_EXAMPLE_REF = "qisreg:core:1.0.0:C-NOT"


@blueprint.get("/reference")
def reference() -> str:
    # The route keeps the description, where `app.spec` would make it anew each time.
    spec = make_response(current_app.view_functions["openapi.spec"]()).get_json()
    groups: dict[str, list[dict[str, Any]]] = {tag["name"]: [] for tag in spec["tags"]}
    for path, operations in spec["paths"].items():
        for method, operation in operations.items():
            example = path.replace("{ref}", _EXAMPLE_REF)
            can_try = method == "get" and "{" not in example and not operation.get("security")
            entry = {"method": method.upper(), "path": path, "example": can_try and example}
            groups[operation["tags"][0]].append(operation | entry)
    return render_template("reference.html", groups=groups, schemas=spec["components"]["schemas"])
