"""Robust beamforming at sea.

The public surface is `__all__` here and in `tidebeam.beamforming.baselines`, `tidebeam.site` and `tidebeam.analysis`.
"""

from tidebeam.beamforming.complexity import complexity
from tidebeam.beamforming.evaluate import judge_beams, worst_case_rates
from tidebeam.beamforming.problem import Arc, Ball, FluxLimit, Problem, Users
from tidebeam.beamforming.reverse import admit, max_rate
from tidebeam.beamforming.solution import Reason, Solution, Status
from tidebeam.beamforming.solve import solve

__all__ = [
    "Arc",
    "Ball",
    "FluxLimit",
    "Problem",
    "Reason",
    "Solution",
    "Status",
    "Users",
    "admit",
    "complexity",
    "judge_beams",
    "max_rate",
    "solve",
    "worst_case_rates",
]
