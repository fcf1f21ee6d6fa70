# The least power that keeps every rate on exactly the channels that the angle error can cause.
label: Robust, arc
uncertainty: arc
solver: {_target_: tidebeam.solve}
