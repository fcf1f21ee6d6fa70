# The satellite is designed alone; the shore station then treats its leakage as noise.
label: Uncoordinated (reconstruction)
uncertainty: ball
solver: {_target_: tidebeam.beamforming.baselines.uncoordinated}
