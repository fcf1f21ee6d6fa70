"""The links of one draw at a site."""

import xarray as xr

from tidebeam.channel.links import Links, build_links
from tidebeam.site.geometry import site_geometry
from tidebeam.site.scenario import Scenario


def site_links(scenario: Scenario, site: xr.Dataset, seed: int, draw: int) -> Links:
    """`site` is an extract, or a result that holds one."""
    return build_links(scenario, site_geometry(scenario, site, seed, draw), seed, draw)
