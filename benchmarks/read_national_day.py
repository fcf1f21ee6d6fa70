"""Peak memory and time of cutting a national day of AIS reports to one site.

    python benchmarks/read_national_day.py [--rows 10000000] [--layout danish]

Writes made-up reports to a temporary folder (1 to 2 GB at full size) and cuts them in a fresh process. Half of
the ships are within range of the station, far more than at a real coast, and the rows are in no order.
The same is done with a tenth of the rows, to show how time and memory grow.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

STATION = (29.31, -94.79)
SHIPS = 20_000
LAYOUTS = {
    "marinecadastre": (
        "MMSI,BaseDateTime,LAT,LON,SOG,COG,Heading,VesselName,IMO,CallSign,VesselType,Status,Length,Width,Draft,Cargo,"
        "TransceiverClass",
        "{0},2023-01-11T{1},{2:.5f},{3:.5f},{4:.1f},272.7,270.0,SHIP {0},IMO0000000,WXY123,70,0,208,30,8.0,70,A\n",
    ),
    "danish": (
        "# Timestamp,Type of mobile,MMSI,Latitude,Longitude,Navigational status,ROT,SOG,COG,Heading,IMO,Callsign,Name,"
        "Ship type,Cargo type,Width,Length,Type of position fixing device,Draught,Destination,ETA,Data source type,"
        "A,B,C,D",
        "07/09/2021 {1},Class A,{0},{2:.6f},{3:.6f},Under way using engine,0.0,{4:.1f},11.6,11,Unknown,OX123,SHIP {0},"
        "Cargo,,14,110,GPS,7.2,PORT,08/09/2021 02:00:00,AIS,94,16,7,7\n",
    ),
}


def write_reports(path: Path, rows: int, layout: str) -> None:
    header, row = LAYOUTS[layout]
    rng = np.random.default_rng(0)
    homes = STATION + rng.uniform(-1, 1, (SHIPS, 2)) * np.where(np.arange(SHIPS) % 2, 1.2, 20)[:, None]
    clocks = np.array([f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(86400)])
    with path.open("w") as file:
        print(header, file=file)
        for start in range(0, rows, 100_000):
            count = min(100_000, rows - start)
            ships = rng.integers(SHIPS, size=count)
            places = homes[ships] + rng.normal(0, 0.05, (count, 2))
            columns = (366_000_000 + ships, rng.choice(clocks, count), *places.T, rng.uniform(0, 20, count))
            file.writelines(map(row.format, *(column.tolist() for column in columns)))


def cut(path: Path) -> tuple[float, float, float]:
    """Processor seconds, peak MB of the whole process, and MB kept."""
    from tidebeam.site.extract import extract_site
    from tidebeam.site.scenario import Scenario

    settings = {"latitude_deg": STATION[0], "longitude_deg": STATION[1], "vessels": {"path": str(path)}}
    start = time.process_time()
    site = extract_site(Scenario.model_validate({"site": settings}))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.process_time() - start, peak / 1e6, site.nbytes / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--layout", choices=LAYOUTS, default="marinecadastre")
    arguments = parser.parse_args()
    results = []
    print(f"{'rows':>12} {'file MB':>8} {'CPU s':>7} {'peak MB':>8} {'kept MB':>8}")
    for rows in (arguments.rows // 10, arguments.rows):
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process,
        ):
            path = Path(folder) / "reports.csv"
            write_reports(path, rows, arguments.layout)
            seconds, peak, kept = process.submit(cut, path).result()
            print(
                f"{rows:>12,} {path.stat().st_size / 1e6:>8.0f} {seconds:>7.1f} {peak:>8.0f} {kept:>8.1f}", flush=True
            )
        results.append((seconds, peak))
    time_ratio, memory_ratio = np.divide(results[1], results[0])
    print(f"Ten times the rows took {time_ratio:.1f} times the time and {memory_ratio:.2f} times the memory.")


if __name__ == "__main__":
    main()
