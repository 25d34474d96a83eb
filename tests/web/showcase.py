"""A registry with one of everything that the site has to show."""

import contextlib
from dataclasses import replace
from types import SimpleNamespace
from xml.sax.saxutils import escape

import pytest
from sqlalchemy import update

from harvesters.adders import harvest_adders
from harvesters.genadder import adder
from registry.client import Registry, Text
from registry.formats.qisxml.export import write_document
from registry.model.libraries import Document, Library
from registry.store.tables import agencies
from registry.web.application import create_site
from tests.documents import DEMO, circuit, gate, identification, library, publish, step
from tests.servers import drain
from tests.web.contest import MARKUP, fill_contest

ADDER = "urn:qis:local:genadder:1.1.0:adder3"

_ESCAPED = escape(MARKUP)
_MARKED = f"""<GateLibrary xmlns="qis:1_1">{identification("evil:marked")}
<Name>{_ESCAPED}</Name><Description>{_ESCAPED}</Description>
<Gate>{identification("G")}<Name>{_ESCAPED}</Name><Nickname>{_ESCAPED}</Nickname>
<Description>{_ESCAPED}</Description><Input qubit="1"><Name>{_ESCAPED}</Name></Input>
<Transformation size="1"><Cell row="1" col="1" r="1"><Symbolic>{_ESCAPED}</Symbolic></Cell>
<Cell row="2" col="2" r="1"/></Transformation><Image>https://example.invalid/{_ESCAPED}</Image>
<ProprietaryData><script xmlns="http://www.w3.org/1999/xhtml">alert(3)</script></ProprietaryData>
</Gate></GateLibrary>"""


def _coin(version, gate_id):
    execute = f'<Execute><Circuit size="1">{step(gate_id)}</Circuit></Execute>'
    program = f'<Program>{identification("coin")}<Memory size="1"/>{execute}</Program>'
    return library(f"lab:coins:{version}", program)


def _fill(registry):
    for widths in ("2", "3-5"):
        harvest_adders(registry, widths, [], None)
    yank = {"reason": MARKUP, "successor": "local:genadder:1.1.0"}
    registry.api.call("POST", "/objects/local:genadder:1.0.0/yank", json=yank)
    registry.publish(DEMO / "sums.xml")
    broken = replace(adder(2), steps=adder(2).steps[1:])
    text = write_document(Document((Library.of([broken]),)))
    registry.publish(Text(text, "broken.xml"), agency="lab")
    flip, long = circuit("flip", *map(step, "HZH")), circuit("long", *[step("T")] * 251)
    tricks = library("lab:tricks", flip, long)
    publish(registry, _MARKED, _coin("1.0.0", "I"), tricks, library("far:away", gate("N")))
    publish(registry, _coin("1.1.0", "H"))
    fill_contest(registry)
    database = registry.api.database
    with database.writing() as connection:
        connection.execute(update(agencies).where(agencies.c.key == "far").values(origin="ab" * 32))
    drain(database)


@contextlib.contextmanager
def opened_showcase(new_database):
    with (
        new_database() as url,
        Registry(database_url=url) as registry,
        pytest.MonkeyPatch.context() as patch,
    ):
        # Far more than it needs, so that a busy machine cannot change what a page has on it.
        patch.setenv("QISREG_MAX_PAGE_SECONDS", "300")
        patch.setenv("QISREG_RATE_REQUESTS", "0")
        _fill(registry)
        app = create_site(registry.api.database)
        with contextlib.closing(app.extensions["qisreg"]):
            yield SimpleNamespace(registry=registry, app=app)
