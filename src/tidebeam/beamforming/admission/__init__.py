"""The search behind `admit`."""


def warm_up() -> None:
    """Compile this package's kernel, or load it from the cache."""
    from tidebeam import Ball, Problem, Users
    from tidebeam.beamforming.admission.bound import CheapBound

    CheapBound(Problem(Users(Ball([[1]], 0), rate=1, noise=1)), simultaneous=False)(frozenset([0]))
