"""Reanalysis of stored results: summaries, paired comparisons, figures, and the problem behind any draw."""

from tidebeam.experiment.rebuild import rebuild_problem
from tidebeam.report.figures import plot
from tidebeam.report.summary import compare, summarize

__all__ = ["compare", "plot", "rebuild_problem", "summarize"]
