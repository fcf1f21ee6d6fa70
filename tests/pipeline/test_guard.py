import os
import select
import signal

from tidebeam.pipeline.guard import Guard


def test_a_killed_workers_pipes_close_although_its_child_is_in_a_solve():
    ours, theirs = os.pipe()

    def solve_for_ever(_):
        os.write(theirs, b"solving")
        signal.alarm(120)
        signal.pause()

    if (worker := os.fork()) == 0:
        try:
            Guard(solve_for_ever, give_up=None).run([0])
        finally:
            os._exit(1)
    os.close(theirs)
    assert os.read(ours, 100) == b"solving"
    os.kill(worker, signal.SIGKILL)
    os.waitpid(worker, 0)
    assert select.select([ours], [], [], 60)[0] and os.read(ours, 100) == b""
    os.close(ours)
