# Bounds the signal and each interference term apart.
label: WCPO (reconstruction)
uncertainty: ball
solver: {_target_: tidebeam.beamforming.baselines.wcpo}
slow: true  # `slow_draws`, if it is set, caps its draws
