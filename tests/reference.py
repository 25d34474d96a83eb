"""Writes the parts of the docs that come from the code: `python -m tests.reference`."""

import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import click
from sqlalchemy import make_url

from registry.settings import MIB, Setting

DOCS = Path(__file__).parent.parent / "docs"
PACKAGES = ("registry", "harvesters", "cli")
_GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_ON_EVERY_COMMAND = {"registry", "as_json", "help"}


def _table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(
        "| " + " | ".join(c.replace("|", r"\|") for c in line) + " |\n" for line in lines
    )


def declared_settings():
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                members = vars(importlib.import_module(module.name)).values()
                found |= {member.name: member for member in members if isinstance(member, Setting)}
    return [found[name] for name in sorted(found)]


def _settings(limits):
    def default(setting):
        in_mebibytes = setting.name.endswith("_BYTES") and setting.default % MIB == 0
        return f"{setting.default // MIB:,} MiB" if in_mebibytes else f"{setting.default:,}"

    chosen = [s for s in declared_settings() if s.name.startswith("QISREG_MAX_") == limits]
    rows = [(f"`{setting.name}`", default(setting), setting.meaning) for setting in chosen]
    return _table(("Variable", "Default", "Meaning"), rows)


def _commands(command, parent):
    context = click.Context(command, parent, command.name if parent else "qisreg")
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from _commands(command.get_command(context, name), context)
        return
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)[1:]])
    prose, _, examples = click.unstyle(inspect.cleandoc(command.help)).partition("\b\n")
    yield f"### `{usage.removeprefix('qisreg ')}`\n\n{prose.strip()}\n"
    options = [p for p in command.params if isinstance(p, click.Option) and not p.hidden]
    records = [p.get_help_record(context) for p in options if p.name not in _ON_EVERY_COMMAND]
    if records:
        yield _table(("Option", "Meaning"), [(f"`{flag}`", text) for flag, text in records])
    if lines := [line.strip() for line in examples.split("\n") if line.startswith(" ")]:
        yield "```sh\n" + "\n".join(lines) + "\n```\n"


def _command_reference():
    from cli.main import qisreg

    return "\n".join(_commands(qisreg, None))


def _routes():
    from registry.store.database import Database
    from registry.web.application import create_api

    app = create_api(Database(make_url("postgresql+psycopg://")), is_operator=False)
    rows = []
    for path, operations in app.test_client().get("/api/v1/openapi.json").json["paths"].items():
        for method, operation in operations.items():
            names = [f"`{p['name']}`" for p in operation["parameters"] if p["in"] == "query"]
            route = f"`{method.upper()} {path.removeprefix('/api/v1')}`"
            needs = " Needs a token." if operation.get("security") else ""
            rows.append((route, operation["summary"] + needs, " ".join(names)))
    return _table(("Route", "Does", "Query arguments"), sorted(rows, key=lambda r: r[0].split()[1]))


_PARTS = {
    "commands": _command_reference,
    "routes": _routes,
    "limits": lambda: _settings(limits=True),
    "tuning": lambda: _settings(limits=False),
}


def regenerated(page):
    return _GENERATED.sub(lambda match: match[1] + _PARTS[match[2]]() + match[3], page.read_text())


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(regenerated(page))
