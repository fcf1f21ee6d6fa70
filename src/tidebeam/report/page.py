"""report.html: one file that holds the findings, figures, counts and configuration of a run."""

import base64
import io
from collections import Counter
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr

from tidebeam.errors import InputError
from tidebeam.report import coast, differences, results, tables
from tidebeam.report.captions import overview_caption
from tidebeam.report.claims.findings import further_findings, own_findings, paper_findings
from tidebeam.report.claims.verdicts import Outcome, Verdict
from tidebeam.report.contents import Contents
from tidebeam.report.figures import plot
from tidebeam.report.intervals import MIN_DRAWS
from tidebeam.report.summary import TIE_DB
from tidebeam.report.words import counted
from tidebeam.results.store import open_result, write_atomically

_COUNTS = ("solves", "optimal", "feasible", "infeasible", "failed", "of_which_open", "not_run", "fell_back")


def write_report(result_paths: Sequence[Path], html_path: Path) -> None:
    """Report on these results, however few. Each one's figure is figures/<name>.png beside it, or is drawn anew."""
    study: dict[str, xr.Dataset] = {}
    sections = []
    for path in map(Path, result_paths):
        dataset = open_result(path)
        name = str(dataset.attrs.get("experiment", path.stem))
        if name in study:
            raise InputError(f"{path} is a second result of the experiment {name}; a report covers one study.")
        grid = results.as_grid(dataset)
        study[name] = grid.drop_vars("achieved_rate") if "achieved_rate" in grid.data_vars else grid
        sections.append(_section(name, path, dataset, study[name]))

    paper, further, own = paper_findings(study), further_findings(study), own_findings(study)
    # What cannot fail is no evidence, so it is not counted, unless the data speak against it.
    counted_claims = [finding for finding in paper if not finding.construction or finding.is_broken]
    common_settings, own_settings = differences.settings(study)
    html = _template().render(
        sections=sections,
        paper=paper,
        further=further,
        own=own,
        counted_claims=counted_claims,
        paper_verdicts=Counter(finding.verdict for finding in counted_claims),
        saving=tables.saving_table(study),
        mismatches=differences.mismatches(study),
        failure_reasons=tables.failure_reasons(study),
        count_names=_COUNTS,
        totals={name: sum(section["counts"][name] for section in sections) for name in _COUNTS},
        common_settings=common_settings,
        own_settings=own_settings,
        versions=differences.versions(study),
    )
    with write_atomically(html_path) as temporary:
        temporary.write_text(html, encoding="utf-8", newline="\n")


def _section(name: str, path: Path, dataset: xr.Dataset, grid: xr.Dataset) -> dict[str, Any]:
    by_design = [
        (label, tables.solve_counts(grid.isel(design=index))) for index, label in enumerate(grid["design_label"].values)
    ]
    image, caption = _figure(path, dataset)
    reverse = results.goal_of(grid) != "least_power"
    about_site = results.is_site(grid) and (name == "site" or results.goal_of(grid) == "admit")
    return {
        "name": name,
        "title": results.title_of(grid),
        "file": path.name,
        "image": base64.b64encode(image).decode("ascii"),
        "caption": caption,
        "counts": tables.solve_counts(grid),
        "by_design": by_design,
        "answer": tables.level_table(results.title_of(grid), grid) if reverse else None,
        "synthetic": grid.attrs.get("site_synthetic", ""),
        "site_summary": grid.attrs.get("site_summary", ""),
        "facts": list(coast.facts(dataset, grid)) if about_site else [],
        "binned": coast.binned_table(grid) if about_site else None,
        # A result of the first release has no elevations, and was made without these terms.
        "budgets": coast.link_budgets(dataset, grid) if about_site and "satellite_elevation" in grid else None,
    }


def _figure(result_path: Path, dataset: xr.Dataset) -> tuple[bytes, str]:
    """The overview as PNG, and its caption."""
    picture, caption = (result_path.parent / "figures" / f"{result_path.stem}{suffix}" for suffix in (".png", ".txt"))
    # An older picture may show other numbers than the findings beside it.
    if all(path.is_file() and path.stat().st_mtime >= result_path.stat().st_mtime for path in (picture, caption)):
        return picture.read_bytes(), caption.read_text(encoding="utf-8").strip()
    image, contents = io.BytesIO(), Contents(dataset)
    plot(dataset).savefig(image, format="png")
    return image.getvalue(), overview_caption(contents, contents.blocks())


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["grouped"] = "{:,}".format
    environment.globals.update(Verdict=Verdict, Outcome=Outcome, MIN_DRAWS=MIN_DRAWS, TIE_DB=TIE_DB, counted=counted)
    return environment.from_string(resources.files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8"))
