# Bounds the error of the channel's covariance.
label: LD (reconstruction)
uncertainty: ball
solver: {_target_: tidebeam.beamforming.baselines.lagrange_duality}
slow: true  # `slow_draws`, if it is set, caps its draws
