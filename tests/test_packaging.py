"""The three lists of dependencies agree, and name all that the source imports."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
import yaml
from harness import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DECLARED = [*PROJECT["dependencies"], *(line for extra in PROJECT["optional-dependencies"].values() for line in extra)]


def test_environment_file_agrees_with_pyproject():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.startswith(f"python{PROJECT['requires-python']},<")
    assert pip["pip"] == PROJECT["dependencies"]


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14"])
def test_every_dependency_has_one_pin_that_satisfies_it(python):
    text = (ROOT / "constraints.txt").read_text()
    assert "://" not in text
    pins = [Requirement(line) for line in text.splitlines() if not line.startswith("#")]
    environment = {"python_version": python, "python_full_version": f"{python}.0"}
    pins = [pin for pin in pins if pin.marker is None or pin.marker.evaluate(environment)]
    for wanted in map(Requirement, DECLARED):
        ((exact,),) = (pin.specifier for pin in pins if canonicalize_name(pin.name) == canonicalize_name(wanted.name))
        assert exact.operator == "==" and exact.version in wanted.specifier, wanted


def test_all_that_the_source_imports_is_declared():
    modules = set()
    for path in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                modules.add(node.module.split(".")[0])
    declared = {canonicalize_name(Requirement(line).name) for line in PROJECT["dependencies"]}
    declared |= {"mosek", "pydantic-core", "markupsafe", "llvmlite"}  # An extra, and parts of declared packages.
    declared |= {"snakemake-interface-common", "snakemake-interface-executor-plugins"}
    providers = packages_distributions()
    foreign = modules - sys.stdlib_module_names - {"tidebeam"}
    assert [m for m in foreign if not declared & set(map(canonicalize_name, providers.get(m, [m])))] == []


def test_citation_names_the_paper_and_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == PROJECT["version"]
    assert citation["preferred-citation"]["identifiers"][0]["value"] == "arXiv:2407.19718"
