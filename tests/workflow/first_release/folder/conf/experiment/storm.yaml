title: Ball and arc in a storm
designs: [robust, robust_arc, non_robust]
axes:
  tidal_factor:
    keys: [scenario.near_shore.tidal_factor, scenario.off_shore.tidal_factor]
    values: [0.01, 0.02, 0.03, 0.05, 0.075, 0.1]
  rate:
    keys: [scenario.near_shore.rate, scenario.off_shore.rate]
    values: [0.1, 0.3]
    long_name: required rate
