title: Convergence of Algorithm 1 in a storm
kind: convergence
axes:
  tidal_factor:
    keys: [scenario.near_shore.tidal_factor, scenario.off_shore.tidal_factor]
    values: [0.02, 0.03]
    symbol: \delta
