label: Watched
solver: {_target_: watched.robust_beams}
