title: Convergence of Algorithm 1
kind: convergence
axes:
  rate:
    keys: [scenario.near_shore.rate, scenario.off_shore.rate]
    values: [0.1, 0.2, 0.3]
    long_name: required rate
