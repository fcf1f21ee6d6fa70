"""Least-power beams for given arrays. Internal: the public names are exported by `tidebeam`."""
