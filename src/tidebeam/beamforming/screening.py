"""Problems whose answer needs no solver."""

from math import inf

from tidebeam.beamforming.check.verdict import judge, repair
from tidebeam.beamforming.solution import Solution
from tidebeam.beamforming.system import Beams, System, solitary_powers


def screen(system: System) -> Solution | None:
    """The solution if there is nobody to serve, or a user who cannot be served even alone."""
    if not len(system.shore.sinr) + len(system.satellite.sinr):
        return judge(repair(system, Beams(system.shore.fixed, system.satellite.fixed), 0.0), 0.0, "none")
    for name, tier in (("near-shore", system.shore), ("off-shore", system.satellite)):
        powers = solitary_powers(tier).tolist()
        if inf in powers:
            return Solution.infeasible("none", f"the channel of {name} user {powers.index(inf)} can vanish")
    return None
