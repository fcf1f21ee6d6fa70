"""Choose a method for LD or WCPO, and check its beams on the true ball."""

from dataclasses import replace

from tidebeam.beamforming.calls import Call
from tidebeam.beamforming.check.verdict import judge, repair
from tidebeam.beamforming.engine.subspace import Subspace
from tidebeam.beamforming.problem import Problem
from tidebeam.beamforming.screening import screen
from tidebeam.beamforming.solution import Solution
from tidebeam.beamforming.system import Beams, to_system


def solve_restricted(name: str, problem: Problem, call: Call) -> Solution:
    from tidebeam.beamforming.conic.restrictions import KEEP_POWER, solve_covariance_error, solve_separate_bounds
    from tidebeam.beamforming.conic.solvers import first_verdict

    system = to_system(problem)
    if solution := screen(system):
        return solution
    subspace = Subspace(system)
    attempt = solve_separate_bounds if name == "wcpo" else solve_covariance_error
    # SCS needs thousands of iterations on these, so Clarabel goes before it.
    solution = first_verdict(lambda solver: attempt(subspace.system, solver, call.deadline), call.deadline, last="scs")
    if solution.shore_beams is None or solution.satellite_beams is None:
        return solution
    beams = subspace.expand(Beams(solution.shore_beams, solution.satellite_beams))
    return replace(judge(repair(system, beams, KEEP_POWER), 0.0, solution.solver), reason=solution.reason)
