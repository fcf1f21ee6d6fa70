title: Power and outage against heave
designs: [robust, robust_arc, non_robust]
axes:
  heave:
    keys: [scenario.heave_m]
    values: [0, 1, 2, 4, 6]
  rate:
    keys: [scenario.near_shore.rate, scenario.off_shore.rate]
    values: [0.1, 0.3]
    long_name: required rate
