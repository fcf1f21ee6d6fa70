title: Power against rate and near-shore users
designs: [robust]
axes:
  rate:
    keys: [scenario.near_shore.rate, scenario.off_shore.rate]
    values: [0.1, 0.15, 0.2, 0.25, 0.3]
    long_name: required rate
  users:
    keys: [scenario.near_shore.users]
    values: [4, 6, 8]
