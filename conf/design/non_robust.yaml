# Takes the estimate as exact.
label: Non-robust (reconstruction)
uncertainty: exact
solver: {_target_: tidebeam.solve}
