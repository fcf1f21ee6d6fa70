title: Everyday rates on wider arrays
designs: [robust, robust_arc]
axes:
  rate:
    keys: [scenario.near_shore.rate, scenario.off_shore.rate]
    values: [0.5, 1, 2, 3, 4]
    long_name: required rate
  antennas:
    keys: [scenario.shore.antennas, scenario.satellite.antennas]
    values: [8, 16, 32]
    long_name: antennas of each array
    symbol: M
    scale: log
