"""SCS takes Ctrl-C for itself while it runs."""

import os
import signal
import threading

import cvxpy as cp
import numpy as np
import pytest
import scs
from oracle import random_problem

from tidebeam import solve
from tidebeam.beamforming.conic import solvers


@pytest.fixture
def ctrl_c_inside_scs(monkeypatch):
    """SCS iterates without end, and gets a real SIGINT meanwhile. Python's own handler would never see it."""
    seen_by_python = []

    def solve_and_interrupt(data, cone, **settings):
        endless = {"eps_abs": 0, "eps_rel": 0, "eps_infeas": 0, "max_iters": 10**9, "time_limit_secs": 30}
        solver = scs.SCS(data, cone, **settings | endless)
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        return solver.solve()

    monkeypatch.setattr(scs, "solve", solve_and_interrupt)
    monkeypatch.setattr(solvers, "available_solvers", lambda: ("scs", "clarabel"))
    before = signal.signal(signal.SIGINT, lambda *_: seen_by_python.append(True))
    yield
    signal.signal(signal.SIGINT, before)
    assert not seen_by_python


def test_solve_raises_and_does_not_go_on_to_the_next_solver(ctrl_c_inside_scs):
    with pytest.raises(KeyboardInterrupt):
        solve(random_problem(0, users=(2, 2), antennas=(3, 3)), "penalty")


def test_another_error_of_scs_is_only_a_breakdown(monkeypatch):
    real = scs.solve

    def fail(*args, **settings):
        answer = real(*args, **settings)
        answer["info"]["status_val"] = scs.FAILED
        return answer

    monkeypatch.setattr(scs, "solve", fail)
    x = cp.Variable()
    assert not solvers.run(cp.Problem(cp.Minimize(x), [x >= 1]), "scs", np.inf)
