import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parent))

from studies import Study

collect_ignore = ["first_release", "study"]


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path / "étude #1 a=b")


@pytest.fixture(scope="session")
def expected(tmp_path_factory):
    """The experiment `small`, computed in one piece."""
    return Study(tmp_path_factory.mktemp("expected")).compute()
