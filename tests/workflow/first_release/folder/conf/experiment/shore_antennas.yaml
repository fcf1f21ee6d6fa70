title: Power against shore station antennas
designs: [robust, robust_arc]
scenario:
  near_shore: {users: 8}
  off_shore: {users: 8}
axes:
  antennas:
    keys: [scenario.shore.antennas]
    values: [8, 10, 12, 14, 16]
  rate:
    keys: [scenario.near_shore.rate, scenario.off_shore.rate]
    values: [0.1, 0.2, 0.3]
    long_name: required rate
