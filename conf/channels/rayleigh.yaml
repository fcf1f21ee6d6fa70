# An example of a channel model of your own: one cell in Rayleigh fading. docs/extending.md says how to write one.
_target_: tidebeam.examples.rayleigh
gain_db: -90.0
error: 0.05  # radius of the ball over the channel's length
