# An example of a design of your own: a function that returns beams. docs/extending.md says how to write one.
label: Regularised zero forcing
uncertainty: ball
solver: {_target_: tidebeam.examples.zero_forcing, loading: 1.0}
