"""The compile cache, on a copy of the package with two tiny kernels so that a cold start is quick."""

import fcntl
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import tidebeam

INNER = "from tidebeam.beamforming.jit import kernel\n@kernel\ndef inner(x): return x + {}\n"
OUTER = (
    "from tidebeam.beamforming.jit import entry_point\nfrom tidebeam.beamforming.inner import inner\n"
    "@entry_point\ndef outer(x): return 2 * inner(x)\n"
)
CALL = """
from numba.core import event
from tidebeam.beamforming import kernel_cache
from tidebeam.beamforming.outer import outer
complete = kernel_cache.is_complete()
with event.install_recorder("numba:compile") as compiled:
    print(outer(1.0), bool(compiled.buffer), complete)
"""
NO_LOCKS = """
import errno, fcntl, os
def flock(*_): raise OSError(errno.{0}, os.strerror(errno.{0}))
fcntl.flock = flock
"""
# Permissions would not stop root.
READ_ONLY = """
import errno, os, sys
def refuse(name, args):
    if name in ("os.mkdir", "os.remove", "fcntl.flock") or name == "open" and args[2] & (os.O_WRONLY | os.O_RDWR):
        if "kernels-" in str(args[0]): raise OSError(errno.EROFS, "Read-only file system")
sys.addaudithook(refuse)
"""
DISK_FULL = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
IMPATIENT = "from tidebeam.beamforming import kernel_cache as k; k.SILENT_WAIT_S, k.LONGEST_WAIT_S = 0.1, 0.3"


@dataclass
class Package:
    root: Path

    def run(self, prelude="", workers=1, **variables):
        """The workers' one value, and how many of them compiled."""
        environment = os.environ | {"PYTHONPATH": str(self.root), "NUMBA_CACHE_DIR": str(self.root / "cache")}
        options = {"env": environment | variables, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes = [subprocess.Popen([sys.executable, "-B", "-c", prelude + CALL], **options) for _ in range(workers)]
        outputs, errors = zip(*(process.communicate(timeout=100) for process in processes), strict=True)
        self.said = "".join(errors)
        assert all(outputs), self.said
        values, compiled, complete = zip(*map(str.split, outputs), strict=True)
        self.was_complete = complete[0] == "True"
        (value,) = set(values)
        return float(value), compiled.count("True")

    def cached(self):
        return {path: path.read_bytes() for path in (self.root / "cache").rglob("*") if path.is_file()}


def make_package(root):
    source, copy = Path(tidebeam.__file__).parent / "beamforming", root / "tidebeam/beamforming"
    copy.mkdir(parents=True)
    for name in ("jit.py", "kernel_cache.py"):
        shutil.copy(source / name, copy)
    (copy.parent / "__init__.py").touch()
    (copy / "inner.py").write_text(INNER.format(1))
    (copy / "outer.py").write_text(OUTER)
    return Package(root)


@pytest.fixture
def cold(tmp_path):
    return make_package(tmp_path)


@pytest.fixture(scope="module")
def compiled_once(tmp_path_factory):
    package = make_package(tmp_path_factory.mktemp("compiled"))
    package.run()
    return package


@pytest.fixture
def warm(compiled_once, tmp_path):
    return Package(shutil.copytree(compiled_once.root, tmp_path / "moved"))


def test_workers_on_a_cold_cache_compile_once(cold):
    assert cold.run(workers=3) == (4, 1)
    assert cold.said == ""


@pytest.mark.parametrize("fault", [NO_LOCKS.format("ENOSYS"), NO_LOCKS.format("ENOLCK"), READ_ONLY], ids=range(3))
def test_a_warm_cache_needs_no_lock_and_no_right_to_write(warm, fault):
    assert warm.run(fault) == (4, 0)
    assert warm.said == "" and warm.was_complete


@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK"])
def test_without_locks_it_says_so_and_keeps_what_it_compiles(warm, code):
    (compiled,) = warm.root.rglob("*.bin")
    stored = compiled.name
    compiled.unlink()  # The empty lock file stays.
    assert warm.run(NO_LOCKS.format(code)) == (4, 1)
    assert "cannot be locked" in warm.said and not warm.was_complete
    assert [path.name for path in warm.root.rglob("*.bin")] == [stored]


def test_a_lock_that_is_never_released_delays_only_a_cold_start_and_not_for_ever(warm):
    (lock,) = warm.root.rglob("*.lock")
    with lock.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert warm.run() == (4, 0)
        next(warm.root.rglob("*.bin")).unlink()
        assert warm.run(IMPATIENT) == (4, 1)
    assert "Waiting up to 0.3 s" in warm.said and "without it" in warm.said


@pytest.mark.parametrize("fault", [READ_ONLY, DISK_FULL], ids=["read-only", "full"])
def test_a_cache_that_cannot_be_written_is_done_without(cold, fault):
    assert cold.run(fault) == (4, 1)
    assert "NUMBA_CACHE_DIR" in cold.said and not any(cold.cached().values())


@pytest.mark.parametrize("damage", [lambda code: code[:100], lambda code: code[:500] + bytes(512) + code[1012:]])
def test_damaged_code_is_replaced(warm, damage):
    (compiled,) = warm.root.rglob("*.bin")
    compiled.write_bytes(broken := damage(compiled.read_bytes()))
    assert warm.run() == (4, 1)
    assert f"{compiled} is damaged" in warm.said and compiled.read_bytes() != broken


def test_a_changed_kernel_or_another_processor_gets_code_of_its_own(warm):
    before = warm.cached()
    assert warm.run(NUMBA_CPU_NAME="generic") == (4, 1)
    (warm.root / "tidebeam/beamforming/inner.py").write_text(INNER.format(2))
    assert warm.run() == (6, 1)
    assert not warm.was_complete and before.items() < warm.cached().items()


def test_with_the_jit_disabled_the_cache_is_left_alone(warm):
    before = warm.cached()
    assert warm.run(NUMBA_DISABLE_JIT="1") == (4, 0)
    assert warm.cached() == before


def test_as_plain_python_the_engine_gives_the_same_answers():
    script = (
        "from oracle import random_problem; from tidebeam import solve; from tidebeam.beamforming import engine\n"
        "engine.warm_up()\n"
        "for seed in range(3):\n"
        "    s = solve(random_problem(seed, users=(2, 2), antennas=(3, 3))); print(s.status, s.solver, s.objective)"
    )

    def answers(disabled):
        environment = os.environ | {"NUMBA_DISABLE_JIT": disabled, "PYTHONPATH": str(Path(__file__).parents[1])}
        done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
        assert done.returncode == 0 and (disabled == "0" or done.stderr == ""), done.stderr
        return [float(line.removeprefix("optimal engine")) for line in done.stdout.splitlines()]

    plain = answers("1")
    assert len(plain) == 3 and plain == pytest.approx(answers("0"), rel=1e-4)


def test_warm_up_reaches_every_entry_point():
    script = (
        "from tidebeam.beamforming import admission, engine, jit, restricted\n"
        "real = jit._compile\n"
        "jit._compile = lambda function, signature: print(function.__name__) or real(function, signature)\n"
        "engine.warm_up(); restricted.warm_up(); admission.warm_up()"
    )
    compiled = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    sources = "".join(file.read_text(encoding="utf-8") for file in Path(tidebeam.__file__).parent.rglob("*.py"))
    assert sorted(compiled) == sorted(part.split("(")[0] for part in sources.split("@entry_point\ndef ")[1:])
