import sys

import pytest
from own_study import OwnStudy


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return OwnStudy(tmp_path)
