"""Written against the first release, 0.1.0, and run beside its results. Never change it to make a test pass."""

from pathlib import Path

import numpy as np
import xarray as xr

from tidebeam import Arc, Ball, Problem, Solution, Status, Users, complexity, solve
from tidebeam.analysis import compare, plot, rebuild_problem, summarize
from tidebeam.site import read_sea_state, read_vessels

angles = np.radians([60, 95, 130])
ships = Arc(line_of_sight=np.full((3, 8), 1e-3), scatter=np.zeros((3, 8)), angle=angles, max_error=0.03)
rows = 1e-4 * np.exp(-1j * np.pi * np.outer(np.cos(angles[:2]), np.arange(4)))
near_shore = Users(ships, rate=0.3, noise=1e-14)
off_shore = Users(Ball(center=rows, radius=2e-5), rate=0.1, noise=1e-14, weight=2)
problem = Problem(near_shore=near_shore, off_shore=off_shore, leakage=np.full((3, 4), 5e-5), antenna_power_limit=1.0)
solution = solve(problem, "auto", time_limit=600)
assert isinstance(solution, Solution) and solution.status == Status.OPTIMAL == "optimal"
assert solution.shore_beams.shape == (3, 8) and solution.satellite_beams.shape == (2, 4)
assert solution.lower_bound <= solution.objective and solution.gap < 1e-4 and solution.rate_margin >= -1e-9
assert not solution.fell_back and solution.solver == "engine" and isinstance(solution.message, str)
assert abs(solution.objective / 8.969389622706962e-08 - 1) < 2e-4
assert solve(Problem(near_shore, off_shore, np.full((3, 4), 5e-5), 1e-20, 1e-20)).status == Status.INFEASIBLE
assert abs(complexity(shore_antennas=8, near_shore_users=4, satellite_antennas=8, off_shore_users=6) / 2501675661.7272882 - 1) < 1e-9

storm, outage, antennas = (xr.load_dataset(f"results/{name}.nc") for name in ("storm", "outage", "shore_antennas"))
summary = summarize(storm.sel(rate=0.1))[["median_power", "feasible_share", "failed"]]
assert summary.feasible_share.sel(design="robust", tidal_factor=[0.01, 0.1]).values.ravel().tolist() == [1, 0]
saving = compare(outage, design="robust_arc").sel(design="robust", rate=0.1)
assert (saving.median_difference > 0).all() and (saving.pairs == 2).all()
assert {"median_difference_low", "median_difference_high"} <= set(saving)
assert "median_difference" in compare(antennas, antennas=8, variable="shore_power")

figure = plot(storm.sel(design=["robust", "robust_arc"], rate=0.1))
figure.axes[0].set_title("(a) Power at 0.1 bit/s/Hz")
figure.savefig("storm.pdf")
assert plot(antennas.sel(design="robust"), variable="shore_power", statistic="mean").axes

point = {"design": "robust", "rate": 0.1, "tidal_factor": 0.005, "draw": 0}
assert abs(solve(rebuild_problem(outage, **point)).objective / outage.objective.sel(point) - 1) < 2e-4

Path("ships.csv").write_text("Time;Lat;Lon;SOG_knots\n01/02/2024 06:00;29,1;-94,5;10\n01/02/2024 06:01;91;181;0\n")
vessels = read_vessels("ships.csv", date_order="day_first")
assert vessels.sizes["report"] == 1 and vessels.attrs["skipped_no_position"] == 1
Path("sea.csv").write_text("time,Hs (ft)\n2024-02-01T06:00Z,10\n2024-02-01T07:00Z,99.00\n")
assert read_sea_state("sea.csv")["wave_height"].values.round(3).tolist() == [3.048]
