"""The compiled solver. docs/engine.md has the derivation."""

_warm = False


def warm_up() -> None:
    """Compile every entry point, or load it from the cache, so that no later solve waits for that."""
    global _warm
    from tidebeam.beamforming.check.rates import covariances_of
    from tidebeam.beamforming.check.verdict import inspect
    from tidebeam.beamforming.engine.descent import descend
    from tidebeam.beamforming.lifted import power_costs
    from tidebeam.beamforming.problem import Arc, Ball, FluxLimit, Problem, Users
    from tidebeam.beamforming.solve import solve
    from tidebeam.beamforming.system import to_system

    _warm = True
    # Hard enough to leave the saddle-point iteration, and with a flux limit that binds.
    centers: list[list[complex]] = [[1, 0.6, 0.2j, 0], [0.9, 0.8j, 0.1, 0], [1, -0.3, 0.5, 0]]
    shore = Users(Ball(centers, 0.3), rate=0.3, noise=1.0)
    satellite = Users(Arc([[1, 1, 1]] * 2, [[0.1, 0.2j, 0]] * 2, [1.0, 1.5], 0.2), rate=0.3, noise=1.0)
    problem = Problem(shore, satellite, [[0.1, 0.2, 0]] * 3, flux_limit=FluxLimit([-3.0, 3.0], [0.45, 0.45]))
    solve(problem)
    system = to_system(problem)
    tier = system.shore
    descend(tier, tier.fixed.conj(), tier.noise, power_costs(system)[0], 0.1, float("inf"))
    inspect(tier, covariances_of(tier.fixed), tier.noise)


def compile_if_needed() -> None:
    """Before the first deadline is set: a stage left to compile within a later solve would make that overrun."""
    global _warm
    if not _warm:
        from tidebeam.beamforming.jit import is_disabled
        from tidebeam.beamforming.kernel_cache import is_complete, writable_folder

        _warm = True
        if not is_disabled() and not is_complete(without=("restricted", "admission")) and writable_folder():
            warm_up()
