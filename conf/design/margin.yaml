# The beams for exact channels, with each tier scaled until it keeps every rate on the arc.
label: Power margin
uncertainty: arc
solver: {_target_: tidebeam.beamforming.baselines.margin}
