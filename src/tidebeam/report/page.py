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
from tidebeam.report import results, tables
from tidebeam.report.captions import caption
from tidebeam.report.figures import figure_kind, plot
from tidebeam.report.findings import further_findings, paper_findings
from tidebeam.report.intervals import MIN_DRAWS
from tidebeam.report.site_figure import site_title
from tidebeam.report.summary import TIE_DB
from tidebeam.report.verdicts import Outcome, Verdict
from tidebeam.results.store import open_result, write_atomically


def write_report(result_paths: Sequence[Path], html_path: Path) -> None:
    """Report on these results, however few. Each one's figure is figures/<name>.png beside it, or is drawn anew."""
    study: dict[str, xr.Dataset] = {}
    sections = []
    for path in map(Path, result_paths):
        dataset = open_result(path)
        name = str(dataset.attrs.get("experiment", path.stem))
        if name in study:
            raise InputError(f"{path} is a second result of the experiment {name}; a report covers one study.")
        study[name] = results.as_grid(dataset)
        sections.append(_section(name, path, dataset, study[name]))

    groups = {"The paper's claims": paper_findings(study), "Beyond the paper": further_findings(study)}
    common_settings, own_settings = tables.settings(study)
    count_names = ("solves", *results.STATUSES, "fell_back")
    html = _template().render(
        sections=sections,
        groups=groups,
        paper_verdicts=Counter(finding.verdict for finding in groups["The paper's claims"]),
        count_names=count_names,
        totals={name: sum(section["counts"][name] for section in sections) for name in count_names},
        common_settings=common_settings,
        own_settings=own_settings,
        versions=tables.versions(study),
        synthetic=sorted({str(text) for grid in study.values() if (text := grid.attrs.get("site_synthetic"))}),
    )
    with write_atomically(html_path) as temporary:
        temporary.write_text(html, encoding="utf-8", newline="\n")


def _section(name: str, path: Path, dataset: xr.Dataset, grid: xr.Dataset) -> dict[str, Any]:
    by_design = {
        label: tables.solve_counts(grid.isel(design=index)) for index, label in enumerate(grid["design_label"].values)
    }
    return {
        "name": name,
        "title": site_title(grid),
        "file": path.name,
        "image": base64.b64encode(_figure_png(path, dataset)).decode("ascii"),
        "caption": caption(grid),
        "counts": tables.solve_counts(grid),
        "by_design": by_design,
        "site_summary": grid.attrs.get("site_summary", ""),
        "wave_rows": tables.wave_rows(grid) if figure_kind(grid) == "site" else [],
    }


def _figure_png(result_path: Path, dataset: xr.Dataset) -> bytes:
    drawn = result_path.parent / "figures" / f"{result_path.stem}.png"
    # An older picture may show other numbers than the findings beside it.
    if drawn.is_file() and drawn.stat().st_mtime >= result_path.stat().st_mtime:
        return drawn.read_bytes()
    image = io.BytesIO()
    plot(dataset).savefig(image, format="png")
    return image.getvalue()


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["grouped"] = "{:,}".format
    environment.globals.update(
        Verdict=Verdict, Outcome=Outcome, MIN_DRAWS=MIN_DRAWS, TIE_DB=TIE_DB, counted=results.counted
    )
    return environment.from_string(resources.files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8"))
