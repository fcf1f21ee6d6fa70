import errno
import fcntl
import os
import subprocess

import pytest

from tidebeam.beamforming import kernel_cache
from tidebeam.errors import InputError
from tidebeam.pipeline import machine


@pytest.fixture
def shadow(tmp_path, monkeypatch):
    """Put a package in the place of an installed one, for new processes. Successes are remembered apart."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.syspath_prepend(tmp_path)

    def write(name, source):
        (tmp_path / name).mkdir(exist_ok=True)
        (tmp_path / name / "__init__.py").write_text(source)

    return write


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """A PATH with nothing on it, until a mock squeue is given."""
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", str(folder))

    def install(script):
        for name in ("sbatch", "squeue"):
            (folder / name).write_text(f"#!/bin/sh\n{script}\n")
            (folder / name).chmod(0o755)

    return install


@pytest.fixture
def check(slurm, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(machine, "_import_fault", lambda: None)
    monkeypatch.setenv("MOSEKLM_LICENSE_FILE", str(tmp_path / "none.lic"))

    def run(output=tmp_path / "new" / "results"):
        passed = machine.check(output)
        return passed, [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]

    return run


def line(lines, start):
    (found,) = (each for each in lines if each.startswith(start))
    return found


@pytest.mark.parametrize(
    ("name", "source", "cause"),
    [("scs", "raise ImportError('built for NumPy 1')", "built for NumPy 1"), ("numpy", "import os; os.abort()", "-6")],
)
def test_a_solver_that_cannot_be_imported_is_named(shadow, name, source, cause):
    shadow(name, source)
    with pytest.raises(InputError, match=f"^{name} cannot be imported.*{cause}.*pip install"):
        machine.require_solvers()


def test_a_success_is_remembered_until_the_solver_changes(shadow, monkeypatch, tmp_path):
    monkeypatch.setattr(machine, "_SOLVER_MODULES", ("some_solver",))
    shadow("some_solver", "")
    machine.require_solvers()
    with monkeypatch.context() as without_processes:
        without_processes.delattr(subprocess, "run")
        machine.require_solvers()
    shadow("some_solver", "raise OSError('no such library')")
    os.utime(tmp_path / "some_solver/__init__.py", (1, 1))
    with pytest.raises(InputError, match="no such library"):
        machine.require_solvers()


def test_a_sound_machine_passes_and_nothing_is_left(check, tmp_path):
    passed, lines = check()
    assert passed, lines
    assert "1.5000 W" in line(lines, "ok solve the engine") and "1.5000 W" in line(lines, "ok solve CVXPY")
    assert "local" in line(lines, "ok Slurm") and "written and locked" in line(lines, "ok output")
    assert "mosek.lic" in line(lines, "warning solvers MOSEK")
    assert [path.name for path in tmp_path.iterdir()] == ["bin"]


@pytest.mark.parametrize(
    ("script", "start", "said"),
    [
        ("true", "ok Slurm", "answers"),
        ("echo 'Unable to contact slurm controller' >&2; exit 1", "warning Slurm", "Unable to contact"),
        ("exec /bin/sleep 60", "warning Slurm", "nothing in 1 s"),
    ],
)
def test_whether_slurm_answers(check, slurm, monkeypatch, script, start, said):
    monkeypatch.setattr(machine, "SLURM_WAIT_S", 1)
    slurm(script)
    assert said in line(check()[1], start)


def test_folders_without_locks_are_a_warning(check, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", flock)
    passed, lines = check()
    assert passed and all("No locks available" in line(lines, f"warning {topic}") for topic in ("cache", "output"))


def test_folders_that_cannot_be_written_fail_with_advice(check, monkeypatch, tmp_path):
    (tmp_path / "file").touch()  # Permissions would not stop root.
    monkeypatch.setattr(machine, "_solve", lambda: iter(()))
    monkeypatch.setattr(kernel_cache, "roots", lambda: [tmp_path / "file/cache"])
    passed, lines = check(tmp_path / "file/results")
    assert not passed and "NUMBA_CACHE_DIR" in line(lines, "FAILED cache") and "output=" in line(lines, "FAILED output")


def test_a_version_out_of_range_fails(check, monkeypatch):
    real = machine._installed
    monkeypatch.setattr(machine, "_installed", lambda name: "3.0" if name == "scs" else real(name))
    passed, lines = check()
    assert not passed and "scs is 3.0. Run: pip install 'scs>=" in line(lines, "FAILED versions")


def test_a_wrong_answer_fails(check, monkeypatch):
    import tidebeam

    real = tidebeam.solve
    other = tidebeam.Problem(tidebeam.Users(tidebeam.Ball([[1.0]], 0.0), rate=1.0, noise=1.0))
    monkeypatch.setattr(tidebeam, "solve", lambda problem, *args, **options: real(other, *args, **options))
    passed, lines = check()
    assert not passed and "where 1.5 W is right" in line(lines, "FAILED solve the engine")
