"""Robust beamforming at sea. `__all__` here, in `tidebeam.site` and in `tidebeam.analysis` is the public surface."""

from tidebeam.beamforming.complexity import complexity
from tidebeam.beamforming.problem import Arc, Ball, Problem, Users
from tidebeam.beamforming.solution import Solution, Status
from tidebeam.beamforming.solve import solve

__all__ = ["Arc", "Ball", "Problem", "Solution", "Status", "Users", "complexity", "solve"]
