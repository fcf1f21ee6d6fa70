"""Every way to import a module of the study's folder makes it part of the fingerprint, and nothing else is."""

import pytest

from tidebeam.pipeline.user_code import files_of

FILES = {
    "helper.py": "import deeper, mine",
    "deeper.py": "",
    "unused.py": "",
    "kit/__init__.py": "from . import base",
    "kit/base.py": "",
    "kit/tool.py": "def f():\n    from .sub.leaf import x",
    "kit/sub/leaf.py": "from ..late import y",
    "kit/late.py": "",
    "kit/unused.py": "",
    "lib/vendored.py": "",
    ".venv/hidden.py": "",
    "env/pyvenv.cfg": "",
    "env/lib/library.py": "",
    "weights.npy": "",
    "calls.txt": "",
}
HELPER = {"helper.py", "deeper.py"}
KIT = {"kit/__init__.py", "kit/base.py"}
TOOL = KIT | {"kit/tool.py", "kit/sub/leaf.py", "kit/late.py"}
EVERY_MODULE = HELPER | TOOL | {"unused.py", "kit/unused.py", "lib/vendored.py"}


@pytest.fixture
def found(tmp_path):
    def find(code, target="mine.f", **arguments):
        for name, text in (FILES | {"mine.py": code}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return {str(p.relative_to(tmp_path)) for p in files_of({"_target_": target, **arguments}, tmp_path, "mine")}

    return find


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("import numpy, os.path; from tidebeam import solve", set()),
        ("import helper as h", HELPER),
        ("def f(problem):\n    if problem:\n        from helper import g", HELPER),
        ("import kit", KIT),
        ("import kit.tool", TOOL),
        ("from kit import tool", TOOL),
        ("from kit import *", TOOL | {"kit/unused.py"}),
        ("import importlib; importlib.import_module('helper')", HELPER),
        ("__import__('kit.tool')", TOOL),
        ("import vendored; import sys; sys.path.insert(0, 'lib')", {"lib/vendored.py"}),
        ("from importlib import import_module\ndef f(name): import_module(name)", EVERY_MODULE),
        ("from importlib import import_module as load\nload('helper')", EVERY_MODULE),
        ("import importlib; importlib.import_module('.tool', 'kit')", EVERY_MODULE),
        ("exec(open('helper.py').read())", EVERY_MODULE),
        ("def f(:", set()),
    ],
)
def test_imports_are_followed(code, expected, found):
    assert found(code) == {"mine.py"} | expected


def test_a_target_inside_a_package(found):
    assert found("", "kit.tool.f") == TOOL


def test_an_argument_that_names_a_data_file_is_an_input_and_a_log_is_not(found):
    assert found("", weights=["weights.npy"], log="calls.txt") == {"mine.py", "weights.npy"}


def test_a_target_outside_the_folder_is_followed_within_its_package(tmp_path, monkeypatch):
    for name, text in {
        "lab/__init__.py": "",
        "lab/a.py": "import lab.b, numpy",
        "lab/b.py": "",
        "lab/c.py": "",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    files = files_of({"_target_": "lab.a.f"}, tmp_path / "study", "mine")
    assert [path.name for path in files] == ["__init__.py", "a.py", "b.py"]
