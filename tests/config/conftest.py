import shutil

import pytest

from tidebeam.config.folder import INSTALLED_CONF


@pytest.fixture
def conf(tmp_path):
    """An editable copy with three experiments, in a folder with an awkward name."""
    folder = shutil.copytree(INSTALLED_CONF, tmp_path / "côte a=1 #2, [b]" / "conf")
    for path in (folder / "experiment").iterdir():
        if path.stem not in ("outage", "shore_antennas", "site"):
            path.unlink()
    return folder
