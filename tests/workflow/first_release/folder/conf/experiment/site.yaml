# Wave height is no axis: each draw takes one from the buoy file, and the figure groups draws by it.
title: Power and outage at a coastal site
needs_site: true
designs: [robust, robust_arc, non_robust]
axes:
  rate:
    keys: [scenario.near_shore.rate, scenario.off_shore.rate]
    values: [0.1, 0.15, 0.2, 0.25, 0.3]
    long_name: required rate
