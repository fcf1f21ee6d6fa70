"""What a site's result records of each solution, beyond its power and outage."""

from tidebeam.beamforming.solution import Solution
from tidebeam.channel.links import Links
from tidebeam.site.scenario import Scenario


def measure(links: Links, scenario: Scenario, solution: Solution) -> dict[str, float]:
    """The values of `results.site_variables.MEASURES`: NaN without beams, and none without a site."""
    return {}
