import os

# Before NumPy loads: tests run side by side, and results are compared to the bit with those of one-thread workers.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[variable] = "1"

import pytest  # noqa: E402


@pytest.fixture
def folder(tmp_path):
    from harness import Folder

    return Folder(tmp_path / "work")


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """Six draws of the small study, computed in one piece."""
    from harness import SMALL, run_here

    return run_here(tmp_path_factory.mktemp("unbroken"), *SMALL, "draws=6")


@pytest.fixture(scope="session")
def tiny_study(tmp_path_factory):
    """A folder in which Snakemake has run the default study on few draws. Tests that use it share an xdist group."""
    from harness import ROOT, SNAKEMAKE, Folder

    study = Folder(tmp_path_factory.mktemp("study"))
    study.output = study.run(
        *SNAKEMAKE, "-s", ROOT / "Snakefile", "-j", "16", "--config", "overrides=draws=2 slow_draws=1"
    )
    return study


@pytest.fixture
def write(tmp_path):
    """Save text or bytes as a file, exactly as given."""

    def save(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save
