"""Peak memory and processor time of cutting a national day of AIS reports to one site.

    python benchmarks/read_national_day.py [--rows 10000000] [--formats csv parquet nmea] [--against PYTHON]

Writes made-up reports to a temporary folder (1.2 GB at full size) and cuts them in a fresh process. NMEA gets a tenth
of the rows. Half of the ships are within range of the station, far more than at a real coast, and the rows are in no
order. Each format is also cut at a tenth of its size, to show how time and memory grow. `--against` names the
interpreter of another installation of tidebeam, which cuts the same CSV file.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np

STATION = (29.31, -94.79)
SHIPS = 20_000
BATCH = 250_000


def batches(rows: int) -> Iterator[dict[str, np.ndarray]]:
    rng = np.random.default_rng(0)
    homes = STATION + rng.uniform(-1, 1, (SHIPS, 2)) * np.where(np.arange(SHIPS) % 2, 1.2, 20)[:, None]
    for start in range(0, rows, BATCH):
        count = min(BATCH, rows - start)
        ships = rng.integers(SHIPS, size=count)
        latitude, longitude = (homes[ships] + rng.normal(0, 0.05, (count, 2))).round(5).T
        second, speed = rng.integers(86400, size=count), rng.uniform(0, 20, count).round(1)
        yield {"mmsi": 366_000_000 + ships, "second": second, "lat": latitude, "lon": longitude, "speed": speed}


def write_table(path: Path, rows: int, kind: str) -> None:
    """MarineCadastre's columns, or the Danish Maritime Authority's."""
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    day = "07/09/2021 " if kind == "danish" else "2023-01-11T"
    stamps = pa.array([f"{day}{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(86400)])

    def table(batch: dict[str, np.ndarray]) -> pa.Table:
        mmsi, stamp, lat, lon, sog = batch["mmsi"], stamps.take(batch["second"]), *list(batch.values())[2:]
        if kind == "danish":
            wanted = {"Timestamp": stamp, "MMSI": mmsi, "Latitude": lat, "Longitude": lon, "SOG": sog}
            names = "Type of mobile,Navigational status,ROT,COG,Heading,IMO,Callsign,Name,Ship type,Cargo type,Width,"
            names += "Length,Type of position fixing device,Draught,Destination,ETA,Data source type,A,B,C,D"
            cells = "Class A,Under way using engine,0.0,11.6,11,Unknown,OX123,SHIP 366000001,Cargo,,14,110,GPS,7.2,"
            cells += "PORT,08/09/2021 02:00:00,AIS,94,16,7,7"
        else:
            wanted = {"MMSI": mmsi, "BaseDateTime": stamp, "LAT": lat, "LON": lon, "SOG": sog}
            names = "COG,Heading,VesselName,IMO,CallSign,VesselType,Status,Length,Width,Draft,Cargo,TransceiverClass"
            cells = "272.7,270.0,SHIP 366000001,IMO0000000,WXY123,70,0,208,30,8.0,70,A"
        others = zip(names.split(","), cells.split(","), strict=True)
        return pa.table(wanted | {name: pa.repeat(cell, len(mmsi)) for name, cell in others})

    schema = table(next(batches(1))).schema
    if kind == "parquet":
        writer = pyarrow.parquet.ParquetWriter(path, schema)
    else:
        writer = pyarrow.csv.CSVWriter(path, schema, write_options=pyarrow.csv.WriteOptions(quoting_style="none"))
    with writer:
        for batch in batches(rows):
            writer.write_table(table(batch))


def write_nmea(path: Path, rows: int) -> None:
    """Encoding is slow, so 20,000 sentences take turns, each time behind another tag block."""
    from pyais import encode_dict

    reports = zip(*(values.tolist() for values in next(batches(SHIPS)).values()), strict=True)
    sentences = [
        encode_dict({"type": 1, "mmsi": mmsi, "lat": lat, "lon": lon, "speed": speed})[0]
        for mmsi, _, lat, lon, speed in reports
    ]
    tags = [f"s:1,c:{1673395200 + second}" for second in range(86399)]
    tags = [f"\\{tag}*{reduce(xor, tag.encode()):02X}\\" for tag in tags]
    with path.open("w") as file:
        file.writelines(f"{tags[row % len(tags)]}{sentences[row % SHIPS]}\n" for row in range(rows))


def cut(path: str) -> None:
    """Print the processor seconds, and the peak MB of the whole process."""
    from tidebeam.site.extract import extract_site

    try:
        from tidebeam.site.scenario import Scenario
    except ImportError:
        from tidebeam.config.scenario import Scenario  # where the first release has it

    settings = {"latitude_deg": STATION[0], "longitude_deg": STATION[1], "vessels": {"path": path}}
    start = time.process_time()
    extract_site(Scenario.model_validate({"site": settings}))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([time.process_time() - start, peak / 1e6]))


def measure(python: str, path: Path, name: str, rows: int) -> np.ndarray:
    output = subprocess.run([python, __file__, "--cut", path], check=True, stdout=subprocess.PIPE).stdout
    seconds, peak = json.loads(output)
    print(f"{name:<12} {rows:>12,} {path.stat().st_size / 1e6:>8.0f} {seconds:>7.1f} {peak:>8.0f}", flush=True)
    return np.array([seconds, peak])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument(
        "--formats", nargs="+", choices=["csv", "danish", "parquet", "nmea"], default=["csv", "parquet", "nmea"]
    )
    parser.add_argument("--against", metavar="PYTHON")
    parser.add_argument("--cut", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.cut:
        return cut(arguments.cut)
    print(f"{'format':<12} {'rows':>12} {'file MB':>8} {'CPU s':>7} {'peak MB':>8}")
    for kind in arguments.formats:
        most, results = arguments.rows // (10 if kind == "nmea" else 1), []
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "reports"
            for rows in (most // 10, most):
                write_nmea(path, rows) if kind == "nmea" else write_table(path, rows, kind)
                results.append(measure(sys.executable, path, kind, rows))
            print("  ten times the rows: {:.1f} times the time, {:.2f} the memory".format(*results[1] / results[0]))
            if arguments.against and kind in ("csv", "danish"):
                other = measure(arguments.against, path, f"{kind}, other", most)
                print(f"  this installation takes {results[1][0] / other[0]:.2f} of the other's time")


if __name__ == "__main__":
    main()
