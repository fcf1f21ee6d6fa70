# The paper read literally on two points; docs/model.md says why `paper` does not.
defaults:
  - paper
  - _self_

satellite:
  path_loss: as_printed  # grows with distance, not with its square

angles:
  shared: true  # one departure angle for all links
