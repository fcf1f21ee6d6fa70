title: What an added user costs in either tier
designs: [robust]
axes:
  max_range:
    keys: [scenario.near_shore.max_range_km]
    values: [10, 20, 35]
    long_name: greatest near-shore range
  near_users:
    keys: [scenario.near_shore.users]
    values: [4, 6]
    symbol: K_1
  off_users:
    keys: [scenario.off_shore.users]
    values: [6, 8]
    symbol: K_2
