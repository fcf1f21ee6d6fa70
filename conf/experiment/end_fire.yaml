# The paper's radius is a first-order bound, which vanishes along the array although the channel still moves.
title: Outage of ships near the line of the array
designs: [robust, robust_arc]
scenario:
  angles: {max_deg: 180}
  near_shore: {tidal_factor: 0.02}
  off_shore: {tidal_factor: 0.02}
axes:
  least_angle:
    keys: [scenario.angles.min_deg]
    values: [150, 160, 170]
    long_name: least departure angle
