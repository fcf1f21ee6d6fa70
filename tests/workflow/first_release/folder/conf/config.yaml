# Keys for the whole study. docs/configuration.md lists them all.
# An experiment's file may set most of them otherwise, and an override (key=value) has the last word.
defaults:
  - scenario: paper
  - _self_

output: results
experiments: null  # null: every file in experiment/ that suits the scenario

draws: 200
slow_draws: 6  # lagrange_duality and wcpo go through CVXPY
convergence_draws: 30  # each is a whole run of Algorithm 1
seed: 0

method: auto  # penalty: Algorithm 1 through CVXPY
time_limit_s: 600
store_beams: false

outage:
  samples: 200
  errors: angle  # ball: uniform in the paper's ball
