"""Summaries, figures, findings and the HTML report. Internal: the public part is `tidebeam.analysis`."""
