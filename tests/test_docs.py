import re
import shlex

import pytest

from tests import reference
from tests.servers import ROOT

PAGES = [ROOT / "README.md", *sorted(reference.DOCS.rglob("*.md"))]


@pytest.mark.parametrize("name", ["commands.md", "http.md", "settings.md"])
def test_generated_parts_are_up_to_date(name):
    page = reference.DOCS / name
    assert page.read_text() == reference.regenerated(page), "run: python -m tests.reference"


def test_the_settings_page_has_every_variable_and_the_docs_name_no_other():
    def variables(paths):
        return {
            name for path in paths for name in re.findall(r"QISREG_\w*[A-Z]\b", path.read_text())
        }

    read = variables(
        path for package in reference.PACKAGES for path in (ROOT / package).rglob("*.py")
    )
    assert read == variables([reference.DOCS / "settings.md"])
    assert variables(PAGES) - read <= variables((ROOT / "tests").rglob("*.py"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]*))?\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if str(page.relative_to(ROOT)) not in readme] == []


def test_the_tutorial_gives_what_it_shows(qisreg, tmp_path):
    text = (reference.DOCS / "tutorial.md").read_text()
    blocks = re.findall(r"(?:`(\S+)`:\n\n```\w+|```console)\n(.*?)```", text, re.DOTALL)
    assert len(blocks) > 8
    for filename, block in blocks:
        if filename:
            (tmp_path / filename).write_text(block)
            continue
        for example in re.split(r"^\$ qisreg ", block, flags=re.MULTILINE)[1:]:
            command, *shown = example.strip().split("\n")
            result = qisreg(*shlex.split(command), status=None)
            printed = [line.rstrip() for line in (result.text + result.errors).split("\n")]
            assert [line for line in shown if line not in (*printed, "...")] == [], command
