"""Made-up element sets, as OMM fields and as TLE lines."""

from datetime import datetime, timedelta

from sgp4.io import fix_checksum

POLAR = {
    "OBJECT_NAME": "TERN 1",
    "NORAD_CAT_ID": 90001,
    "EPOCH": "2023-03-05T18:00:00",
    "MEAN_MOTION": 14.91234567,
    "ECCENTRICITY": 0.0012345,
    "INCLINATION": 97.5432,
    "RA_OF_ASC_NODE": 123.4567,
    "ARG_OF_PERICENTER": 234.5678,
    "MEAN_ANOMALY": 45.6789,
    "BSTAR": 0.000031234,
}
INCLINED = POLAR | {"OBJECT_NAME": "PETREL", "NORAD_CAT_ID": 90002, "INCLINATION": 51.25, "MEAN_MOTION": 15.5}
ECCENTRIC = POLAR | {"OBJECT_NAME": "SKUA", "NORAD_CAT_ID": 90003, "ECCENTRICITY": 0.7, "MEAN_MOTION": 2.006}
SINKING = POLAR | {"OBJECT_NAME": "STONE", "NORAD_CAT_ID": 90004, "MEAN_MOTION": 16.2, "BSTAR": 0.005}


def tle(fields):
    """The name and the two lines."""
    epoch, number = datetime.fromisoformat(fields["EPOCH"]), fields["NORAD_CAT_ID"]
    day = 1 + (epoch - datetime(epoch.year, 1, 1)) / timedelta(days=1)
    digits, exponent = f"{fields['BSTAR']:.4e}".replace(".", "").split("e")
    first = f"1 {number}U 23001A   {epoch:%y}{day:012.8f}  .00000000  00000-0  {digits}{int(exponent) + 1} 0  999"
    second = (
        "2 {NORAD_CAT_ID} {INCLINATION:8.4f} {RA_OF_ASC_NODE:8.4f} {0:07.0f} {ARG_OF_PERICENTER:8.4f} "
        "{MEAN_ANOMALY:8.4f} {MEAN_MOTION:11.8f}  100"
    ).format(1e7 * fields["ECCENTRICITY"], **fields)
    return [fields["OBJECT_NAME"], fix_checksum(first), fix_checksum(second)]


def tle_file(*satellites):
    return "".join(f"{line}\n" for fields in satellites for line in tle(fields))
