"""The compile cache, on a copy of the package with two tiny kernels so that a cold start is quick."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tidebeam

INNER = "from tidebeam.beamforming.jit import kernel\n@kernel\ndef inner(x): return x + {}\n"
OUTER = (
    "from tidebeam.beamforming.jit import entry_point\nfrom tidebeam.beamforming.inner import inner\n"
    "@entry_point\ndef outer(x): return 2 * inner(x)\n"
)


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "tidebeam"
    shutil.copytree(Path(tidebeam.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "beamforming/inner.py").write_text(INNER.format(1))
    (copy / "beamforming/outer.py").write_text(OUTER)
    return copy


def run(package, cache, workers=1):
    environment = os.environ | {
        "PYTHONPATH": str(package.parent),
        "NUMBA_CACHE_DIR": str(cache),
        "NUMBA_DEBUG_CACHE": "1",
    }
    command = [sys.executable, "-B", "-c", "from tidebeam.beamforming.outer import outer; print(outer(1.0))"]
    processes = [subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) for _ in range(workers)]
    outputs = [process.communicate()[0] for process in processes]
    return [output.splitlines()[-1] for output in outputs], sum("data saved" in output for output in outputs)


def test_workers_on_a_cold_cache_compile_once(package, tmp_path):
    assert run(package, tmp_path / "cache", workers=4) == (["4.0"] * 4, 1)


def test_a_cache_that_cannot_be_written_is_done_without(package, tmp_path):
    (tmp_path / "file").touch()  # Permissions would not stop root.
    assert run(package, tmp_path / "file/cache", workers=2) == (["4.0"] * 2, 0)


def test_damaged_or_outdated_code_is_compiled_again(package, tmp_path):
    cache = tmp_path / "cache"
    run(package, cache)
    (compiled,) = cache.rglob("*.nbc")
    compiled.write_bytes(compiled.read_bytes()[:100])
    assert run(package, cache) == (["4.0"], 1)
    (package / "beamforming/inner.py").write_text(INNER.format(2))
    assert run(package, cache) == (["6.0"], 1)


def test_warm_up_reaches_every_entry_point():
    script = (
        "from tidebeam.beamforming import jit, engine\n"
        "real = jit._compile\n"
        "jit._compile = lambda function, signature: print(function.__name__) or real(function, signature)\n"
        "engine.warm_up()"
    )
    compiled = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    sources = "".join(file.read_text(encoding="utf-8") for file in Path(tidebeam.__file__).parent.rglob("*.py"))
    assert sorted(compiled) == sorted(part.split("(")[0] for part in sources.split("@entry_point\ndef ")[1:])
