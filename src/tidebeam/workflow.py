"""The installed Snakemake workflow, for the Snakefile of a study's folder."""

from pathlib import Path
from typing import Any

__all__ = ["include_rules"]

_PACKAGE = Path(__file__).parent
# Holds Snakefile, conf/ and workflow/: inside the package when it came from a wheel, else the checkout.
INSTALLED = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]


def include_rules(workflow: Any) -> None:
    """Add tidebeam's rules to a Snakefile, for the study in the conf/ beside it. `all` is the default target."""
    workflow.include(str(INSTALLED / "workflow" / "rules" / "study.smk"), overwrite_default_target=True)
