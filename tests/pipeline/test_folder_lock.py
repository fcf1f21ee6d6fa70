import errno
import fcntl
import os
import socket
import subprocess
import threading
import time

import pytest

from tidebeam.errors import InputError
from tidebeam.pipeline import folder_lock


@pytest.fixture
def locked(tmp_path):
    return lambda: folder_lock.locked(tmp_path, tmp_path / "work")


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, "no answer"])
def no_flock(request, monkeypatch):
    over = threading.Event()

    def flock(*_):
        if request.param == "no answer":
            over.wait()
        else:
            raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(folder_lock, "FLOCK_PATIENCE_S", 0.05)
    yield
    over.set()


def assert_one_at_a_time(locked):
    with locked() as remark, pytest.raises(InputError, match="another run is writing"), locked():
        pass
    with locked():
        return remark


def test_one_run_at_a_time(locked):
    assert assert_one_at_a_time(locked) == ""


def test_without_flock_too_and_it_is_said(locked, no_flock):
    assert "has no file locks" in assert_one_at_a_time(locked)


def test_a_run_that_has_flock_heeds_one_that_has_none(locked, tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work/running").write_text("1 another-login-node")
    with pytest.raises(InputError, match="process 1 on another-login-node"), locked():
        pass


@pytest.mark.parametrize("no_flock", [errno.ENOSYS], indirect=True)
class TestTheMarker:
    @pytest.fixture
    def marker(self, tmp_path, no_flock):
        (tmp_path / "work").mkdir()
        return tmp_path / "work/running"

    def test_of_a_run_that_was_killed_here_counts_for_nothing(self, locked, marker):
        with subprocess.Popen(["true"]) as ended:
            marker.write_text(f"{ended.pid} {socket.gethostname()}")
        assert_one_at_a_time(locked)

    @pytest.mark.parametrize("text", ["1 another-login-node", ""])
    def test_of_any_other_counts_until_its_heartbeat_has_stopped(self, text, locked, marker):
        marker.write_text(text)
        with pytest.raises(InputError, match="free 120 s later"), locked():
            pass
        os.utime(marker, (0, time.time() - 121))
        assert_one_at_a_time(locked)

    def test_is_kept_fresh(self, locked, marker, monkeypatch):
        monkeypatch.setattr(folder_lock, "HEARTBEAT_S", 0.01)
        with locked():
            os.utime(marker, (0, 0))
            give_up = time.monotonic() + 60
            while marker.stat().st_mtime == 0:
                assert time.monotonic() < give_up
                time.sleep(0.01)
