"""Real wheels, installed and used among a user's own modules of the same names as ours."""

import json
import os
import site
import subprocess
import sys
import sysconfig
import venv

import pytest
from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder
from qisreg import Registry, Text

from registry import VERSION
from tests.servers import ROOT

LAYOUTS = {
    "modules": ("cli.py", "harvesters.py", "migrations/__init__.py", "migrations/first.py"),
    "folders": ("cli/main.py", "harvesters/files.py", "migrations/versions/first.py"),
}


def call(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


class Installation:
    """A virtual environment with one wheel, which borrows its dependencies from this one."""

    def __init__(self, folder, project, kind):
        (wheel,) = WheelBuilder(str(project)).build(directory=str(folder), versions=[kind])
        venv.create(folder, symlinks=True)
        self.python, self.command = folder / "bin" / "python", folder / "bin" / "qisreg"
        self.packages = folder / sysconfig.get_path("purelib", "venv", {"base": "."})
        pip = [sys.executable, "-m", "pip", "--isolated", "--python", self.python]
        call(*pip, "install", "--no-deps", "--no-index", "--no-compile", wheel, env=user_settings())
        (self.packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))


def user_settings(**settings):
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return inherited | {name: str(value) for name, value in settings.items()}


def write_modules(folder, names):
    """Writes a user's own modules, and gives a script that checks that it imports those."""
    script = ""
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("OWNER = 'user'\n")
        module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        script += f"import {module}; assert {module}.OWNER == 'user'\n"
    return script


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The wheel, built from the source distribution as a release's would be."""
    folder = tmp_path_factory.mktemp("sdist")
    (archive,) = SdistBuilder(str(ROOT)).build(directory=str(folder))
    call("tar", "-xf", archive, "-C", folder)
    return Installation(tmp_path_factory.mktemp("wheel"), folder / f"qisreg-{VERSION}", "standard")


@pytest.fixture(scope="module")
def editable(tmp_path_factory):
    return Installation(tmp_path_factory.mktemp("editable"), ROOT, "editable")


def test_the_wheel_takes_two_top_level_names_and_both_are_typed(installed):
    folders = {path for path in installed.packages.iterdir() if not path.suffix}
    assert {folder.name for folder in folders} == {"qisreg", "registry"}
    assert all((folder / "py.typed").exists() for folder in folders)


@pytest.mark.parametrize(
    ("kind", "modules"),
    [
        ("installed", LAYOUTS["modules"]),
        ("installed", LAYOUTS["folders"]),
        ("editable", ("cli.py", "harvesters.py", "migrations/versions/first.py")),
    ],
)
def test_a_script_among_its_own_modules(kind, modules, request, new_database, tmp_path):
    """The database is empty, so it is migrated; and the comparison is made in a confined child."""
    script = """
from qisreg import Registry, Text
with Registry() as registry:
    registry.publish(Text("qreg q[1]; x q;", "flip.qasm"))
    print(registry.equivalent("local:flip", ":H:Z:H")["verdict"])
"""
    own_imports = write_modules(tmp_path, modules)
    # Whichever is imported first, neither takes the other's place.
    script = script + own_imports if modules == LAYOUTS["folders"] else own_imports + script
    (tmp_path / "script.py").write_text(script)
    with new_database(empty=True) as url:
        python, settings = request.getfixturevalue(kind).python, {"QISREG_DATABASE_URL": url}
        assert call(python, "script.py", cwd=tmp_path, env=user_settings(**settings)) == "passed\n"


@pytest.mark.parametrize("kind", ["installed", "editable"])
@pytest.mark.parametrize("own_registry", ["registry.py", "registry/__init__.py"])
def test_a_users_registry_spares_the_command_and_is_named_to_python(
    kind, own_registry, request, tmp_path
):
    installation = request.getfixturevalue(kind)
    write_modules(tmp_path, (*LAYOUTS["modules"], own_registry))
    place = {"cwd": tmp_path, "env": user_settings(PYTHONPATH=tmp_path)}
    for command in ([installation.command], [installation.python, "-m", "qisreg"]):
        assert "Start here" in call(*command, "--help", **place)
    with pytest.raises(AssertionError, match=f"ImportError: .*{own_registry} hides qisreg's own"):
        call(installation.python, "-c", "from qisreg import Registry", **place)


def test_serve_and_its_processes_among_a_users_modules(installed, database_url, token, tmp_path):
    write_modules(tmp_path, (*LAYOUTS["modules"], "registry.py"))
    secret = token("a")
    settings = user_settings(
        PYTHONPATH=tmp_path, QISREG_DATABASE_URL=database_url, QISREG_PROCESSES=1
    )
    command = [installed.command, "serve", "--port", "0"]
    with subprocess.Popen(command, cwd=tmp_path, env=settings, stdout=subprocess.PIPE) as server:
        try:
            url = server.stdout.readline().decode().split()[-1]
            with Registry(url, secret) as remote:
                remote.publish(Text("qreg q[1]; x q;", "flip.qasm"))
                assert remote.verify("a:flip", timeout=120)["verdict"] == "passed"
        finally:
            server.terminate()
    harvest = [installed.command, "harvest", "genadder", "--bits", "2", "--json"]
    assert json.loads(call(*harvest, cwd=tmp_path, env=settings))["releases"][0]["created"]


def test_the_launcher_loads_neither_the_client_nor_a_heavy_library(installed, tmp_path):
    script = """
import atexit, sys
from qisreg.__main__ import main
atexit.register(lambda: print(*sys.modules))
main()
"""
    output = call(installed.python, "-c", script, "--version", cwd=tmp_path, env=user_settings())
    modules = set(output.split())
    assert "cli.main" in modules
    assert modules.isdisjoint({"registry.client", "httpx", "numpy", "sqlalchemy"})
