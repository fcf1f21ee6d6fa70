"""Settings of a real coast: where the station and the satellite are, and which files give the ships and the sea."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from pydantic import field_validator, model_validator

from tidebeam.readers.options import EXAMPLE, SeaStateFile, VesselFile
from tidebeam.settings import Section, setting

MAX_ORBIT_AGE_DAYS = 90


class OrbitSettings(Section):
    """The satellites that pass over the station."""

    path: str | None = setting(
        None,
        "TLE or OMM file; `example` is a synthetic circular orbit, null a satellite that stands still",
        min_length=1,
    )
    satellites: tuple[str, ...] = setting((), "names or catalogue numbers of the satellites to use; none is all")
    min_elevation_deg: float = setting(10.0, "least satellite elevation; at the station", "degree", ge=0, lt=90)
    start: str | None = setting(None, "start of the time sampled; such as 2021-08-07, null is the newest epoch")
    days: float = setting(30.0, "length of the time sampled", "day", ge=1e-3, le=MAX_ORBIT_AGE_DAYS)
    altitude_km: float = setting(600.0, "altitude of the circular orbit; over the equator", "km", ge=150, le=5e4)
    inclination_deg: float = setting(97.5, "inclination of the circular orbit", "degree", ge=0, le=180)

    @field_validator("satellites", mode="before")
    @classmethod
    def _as_names(cls, given: Any) -> Any:
        items = given if isinstance(given, list | tuple) else [given]
        return [str(item) if isinstance(item, int) else item for item in items if item is not None]

    @field_validator("start", mode="before")
    @classmethod
    def _in_utc(cls, given: Any) -> str | None:
        if given is None:
            return None
        try:
            time = datetime.fromisoformat(str(given))
            return (time.astimezone(UTC) if time.tzinfo else time).replace(tzinfo=None).isoformat()
        except (ValueError, OverflowError):
            raise ValueError("must be a date or a time such as 2021-08-07T06:00") from None

    @property
    def moves(self) -> bool:
        return self.path is not None

    @property
    def synthetic(self) -> bool:
        return self.path == EXAMPLE

    def locate(self) -> Path | None:
        return None if self.path in (None, EXAMPLE) else Path(str(self.path)).expanduser()


class SiteSettings(Section):
    """A station on a coast. Bearings are degrees clockwise from true north; positions are on WGS 84."""

    latitude_deg: float = setting(0.0, "station latitude; north is positive", "degree", ge=-90, le=90)
    longitude_deg: float = setting(-30.0, "station longitude; east is positive", "degree", ge=-180, le=360)
    array_bearing_deg: float = setting(45.0, "shore array bearing; of the line of antennas", "degree", ge=-360, le=360)
    satellite_elevation_deg: float = setting(60.0, "satellite elevation; seen from the station", "degree", gt=0, le=90)
    satellite_azimuth_deg: float = setting(135.0, "satellite azimuth; seen from the station", "degree", ge=-360, le=360)
    satellite_axis_deg: float = setting(
        45.0, "satellite array bearing; of its level line of antennas, at the point below it", "degree", ge=-360, le=360
    )
    min_range_km: float = setting(2.0, "least ship range; nearer ships are left out", "km", gt=0, le=3000)
    max_range_km: float = setting(200.0, "greatest ship range; farther ships are left out", "km", gt=0, le=3000)
    coverage: float = setting(0.99, "heave coverage; the chance that a ship's heave is within the design's", ge=0, lt=1)
    estimate_age_s: float = setting(10.0, "age of the position estimate", "s", ge=0, le=86400)
    pointing_error_deg: float = setting(0.5, "pointing error; a bound, for each array", "degree", ge=0, le=90)
    unknown_speed_knots: float = setting(25.0, "speed assumed for a ship that reports none", "knot", ge=0, le=102)
    exclude_land: bool = setting(False, "land left out; ships in port or on rivers, and shore paths over land")
    own_ground_km: float = setting(5.0, "station's own ground; land this near it blocks no path", "km", ge=0, le=3000)
    orbit: OrbitSettings = OrbitSettings()
    vessels: VesselFile = VesselFile()
    sea_state: SeaStateFile = SeaStateFile()

    @model_validator(mode="after")
    def _ranges_in_order(self) -> Self:
        if self.min_range_km >= self.max_range_km:
            raise ValueError(
                f"scenario.site.min_range_km ({self.min_range_km:g}) must be below max_range_km ({self.max_range_km:g})"
            )
        return self

    def input_files(self) -> list[Path]:
        """The ship file, the sea-state file and any orbit file. A relative path starts at the working folder."""
        return [path for file in (self.vessels, self.sea_state, self.orbit) if (path := file.locate())]

    def extraction_settings(self) -> dict[str, object]:
        """The settings that, with the files' contents, decide what is cut from the files."""
        place = {"latitude_deg", "longitude_deg", "min_range_km", "max_range_km", "exclude_land", "own_ground_km"}
        return self.model_dump(include=place | {"vessels", "sea_state", "orbit"})
