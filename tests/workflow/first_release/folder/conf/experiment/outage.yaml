title: Outage of robust and non-robust designs
designs: [robust, robust_arc, non_robust]
axes:
  rate:
    keys: [scenario.near_shore.rate, scenario.off_shore.rate]
    values: [0.1, 0.15, 0.2, 0.25, 0.3]
    long_name: required rate
  tidal_factor:
    keys: [scenario.near_shore.tidal_factor, scenario.off_shore.tidal_factor]
    values: [0.005, 0.01, 0.02]
