"""The XML schemas of what the registry writes."""

from pathlib import Path

from flask import Response

from registry.errors import NotFound
from registry.formats import XML, qisxml
from registry.web.openapi import TypedBlueprint

blueprint = TypedBlueprint("schemas", __name__)


@blueprint.get("/schemas/<name>")
def get_schema(name: str) -> Response:
    """Get qis-xml.xsd, for the canonical form, extension.xsd or extension-2.xsd."""
    files = {path.name: path for path in Path(qisxml.__file__).parent.glob("schemas/*.xsd")}
    if name not in files:
        raise NotFound(f"the schemas are {', '.join(sorted(files))}")
    return Response(files[name].read_bytes(), mimetype=XML)
