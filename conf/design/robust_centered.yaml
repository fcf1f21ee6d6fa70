# The ball measured from the shore array's centre, so that it does not pay for a common phase.
label: Robust, centred ball
uncertainty: centered_ball
solver: {_target_: tidebeam.solve}
