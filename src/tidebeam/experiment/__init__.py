"""Internal: one draw to a problem, a design, its outage and its record. No files and no processes."""

from pathlib import Path

# Folders made by the first release's `tidebeam init` import three modules of the pipeline from this package.
__path__.append(str(Path(__file__).parents[1] / "_first_release"))
