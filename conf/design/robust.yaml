# The paper's design: the least power that keeps every rate on the whole ball.
label: Robust, ball
uncertainty: ball
solver: {_target_: tidebeam.solve}
