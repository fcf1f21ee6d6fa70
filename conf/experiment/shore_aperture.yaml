# The ball's radius grows with the array, so more antennas need not save power.
title: Power against shore station antennas at a tidal factor of 0.01
designs: [robust]
scenario:
  near_shore: {tidal_factor: 0.01}
axes:
  antennas:
    keys: [scenario.shore.antennas]
    values: [8, 10, 12, 14, 16, 20]
    symbol: M_1
