title: Power against the near-shore tidal factor
designs: [robust, robust_arc]
scenario:
  near_shore: {users: 8}
  off_shore: {users: 8}
axes:
  tidal_factor:
    keys: [scenario.near_shore.tidal_factor]
    values: [0, 0.005, 0.01, 0.015, 0.02, 0.025]
  rate:
    keys: [scenario.near_shore.rate, scenario.off_shore.rate]
    values: [0.1, 0.2, 0.3]
    long_name: required rate
