"""The compiled solver. docs/engine.md has the derivation."""


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that no later solve waits for that."""
    from tidebeam import Ball, Problem, Users, solve

    users = Users(Ball([[1.0, 0.5]], 0.1), rate=0.1, noise=1.0)
    solve(Problem(users, users, [[0.1, 0.2]]))
