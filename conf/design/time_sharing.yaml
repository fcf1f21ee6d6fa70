# Each tier serves one ship at a time.
label: Time sharing
uncertainty: arc
solver: {_target_: tidebeam.beamforming.baselines.time_sharing}
