# The ball's radius grows with the array, so more antennas need not save power.
title: Power against satellite antennas at a tidal factor of 0.01
designs: [robust]
scenario:
  off_shore: {tidal_factor: 0.01}
axes:
  antennas:
    keys: [scenario.satellite.antennas]
    values: [8, 10, 12, 14, 16, 20]
    symbol: M_2
