"""LD and WCPO on the engine. docs/designs.md has the derivations."""


def warm_up() -> None:
    """Compile the kernels of both designs, or load them from the cache."""
    from tidebeam import Ball, Problem, Users
    from tidebeam.beamforming.baselines import lagrange_duality, wcpo

    centers: list[list[complex]] = [[1, 0.2], [0.1j, 1]]
    problem = Problem(Users(Ball(centers, 0.1), rate=0.3, noise=1.0))
    for design in (lagrange_duality, wcpo):
        design(problem)
