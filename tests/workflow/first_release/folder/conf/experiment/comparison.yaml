title: Power of every design
designs: [robust, robust_arc, non_robust, lagrange_duality, wcpo, uncoordinated]
axes:
  rate:
    keys: [scenario.near_shore.rate, scenario.off_shore.rate]
    values: [0.1, 0.15, 0.2, 0.25, 0.3]
    long_name: required rate
