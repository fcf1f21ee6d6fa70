"""The manual's Python examples run, and its links lead somewhere."""

import re
import shutil
import sys

import pytest
from harness import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def examples_of(page):
    """The page's examples as one script, each on the lines that it has in the page."""
    text, script = page.read_text(encoding="utf-8"), ""
    for match in EXAMPLE.finditer(text):
        script += "\n" * (text.count("\n", 0, match.start(2)) - script.count("\n"))
        script += re.sub(f"(?m)^{match[1]}", "", match[2])
    return script


@pytest.mark.xdist_group("tiny_study")
@pytest.mark.parametrize("page", [page for page in PAGES if examples_of(page)], ids=lambda page: page.name)
def test_examples_run(page, tiny_study, folder):
    shutil.copytree(tiny_study / "results", folder / "results", ignore=shutil.ignore_patterns("work"))
    script = folder / f"{page.stem}_page.py"
    script.write_text(examples_of(page), encoding="utf-8")
    folder.environment["MPLBACKEND"] = "Agg"
    folder.run(sys.executable, script)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
