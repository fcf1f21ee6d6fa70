"""The manual's Python examples run, and its links lead somewhere."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
import xarray as xr
from harness import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOLLOWED = ("tutorial.md", "extending.md")  # these make a study of their own
EXAMPLE = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def examples_of(page):
    """The page's examples as one script, each on the lines that it has in the page."""
    text, script = page.read_text(encoding="utf-8"), ""
    for match in EXAMPLE.finditer(text):
        script += "\n" * (text.count("\n", 0, match.start(2)) - script.count("\n"))
        script += re.sub(f"(?m)^{match[1]}", "", match[2])
    return script


@pytest.mark.xdist_group("tiny_study")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples_of(page) and page.name not in FOLLOWED], ids=lambda page: page.name
)
def test_examples_run(page, tiny_study, folder):
    shutil.copytree(tiny_study / "results", folder / "results", ignore=shutil.ignore_patterns("work"))
    script = folder / f"{page.stem}_page.py"
    script.write_text(examples_of(page), encoding="utf-8")
    folder.environment["MPLBACKEND"] = "Agg"
    folder.run(sys.executable, script)


def follow(page, folder):
    folder.environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return folder.run(sys.executable, ROOT / "tests/tutorial.py", ".", ROOT / "docs" / page)


def test_the_tutorial_ends_in_a_figure_with_the_readers_design(folder):
    output = follow("tutorial.md", folder)
    assert re.findall(r"(\d+) solves to do", output) == ["320", "160"]
    result = xr.load_dataset(folder / "harbour/results/versus.nc")
    assert result.sizes["design"] == 3 and (result.status <= 1).any("draw").all()
    assert "nulling" in (folder / "harbour/results/figures/versus.csv").read_text().lower()
    assert (folder / "harbour/versus.pdf").exists()


def test_the_page_on_extending_can_be_followed(folder):
    follow("extending.md", folder)
    results = {path.stem: xr.load_dataset(path) for path in (folder / "study/results").glob("*.nc")}
    assert [results[name].sizes["near_shore_user"] for name in ("comparison", "shore_antennas")] == [3, 8]
    assert all(result.failed_count == 0 for result in results.values()) and "served_share" in results["crowd"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
