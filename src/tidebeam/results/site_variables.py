"""What a result holds only if its scenario has a site: the long name and the units of each variable."""

# Properties of the draw, which are stored without the design dimension.
COVARIATES = {
    "wave_height": ("significant wave height", "m"),
    "satellite_elevation": ("elevation of the satellite at the station", "degree"),
    "near_shore_net_rate": ("net rate of a served near-shore ship", "bit/s"),
    "off_shore_net_rate": ("net rate of a served off-shore ship", "bit/s"),
}
# Properties of a solution.
MEASURES = {
    "flux_margin": ("least margin of the flux on the ground under its limit", "dB"),
    "shore_interference": ("greatest interference of the shore station at an off-shore ship, over its noise", "dB"),
    "near_shore_served": ("near-shore ships served", "1"),
    "off_shore_served": ("off-shore ships served", "1"),
}
