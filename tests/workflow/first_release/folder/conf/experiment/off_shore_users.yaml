title: Power against rate and off-shore users
designs: [robust]
axes:
  rate:
    keys: [scenario.near_shore.rate, scenario.off_shore.rate]
    values: [0.1, 0.15, 0.2, 0.25, 0.3]
    long_name: required rate
  users:
    keys: [scenario.off_shore.users]
    values: [6, 8, 10]
