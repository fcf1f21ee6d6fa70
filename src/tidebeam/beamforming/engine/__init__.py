"""The compiled solver. docs/engine.md has the derivation."""


def warm_up() -> None:
    """Compile every entry point, or load it from the cache, so that no later solve waits for that."""
    from tidebeam.beamforming.problem import Arc, Ball, FluxLimit, Problem, Users
    from tidebeam.beamforming.solve import solve

    # Hard enough to leave the saddle-point iteration, and with a flux limit that binds.
    centers: list[list[complex]] = [[1, 0.6, 0.2j, 0], [0.9, 0.8j, 0.1, 0], [1, -0.3, 0.5, 0]]
    shore = Users(Ball(centers, 0.3), rate=0.3, noise=1.0)
    satellite = Users(Arc([[1, 1, 1]] * 2, [[0.1, 0.2j, 0]] * 2, [1.0, 1.5], 0.2), rate=0.3, noise=1.0)
    solve(Problem(shore, satellite, [[0.1, 0.2, 0]] * 3, flux_limit=FluxLimit([-3.0, 3.0], [0.45, 0.45])))
