"""Settings of a real coast: where the station and the satellite are, and which files give the ships and the sea."""

from pathlib import Path
from typing import Self

from pydantic import model_validator

from tidebeam.readers.options import SeaStateFile, VesselFile
from tidebeam.settings import Section, setting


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
        """The ship file, then the sea-state file. A relative path starts at the working folder."""
        return [self.vessels.locate(), self.sea_state.locate()]

    def extraction_settings(self) -> dict[str, object]:
        """The settings that, with the files' contents, decide what is cut from the files."""
        return self.model_dump(
            include={"latitude_deg", "longitude_deg", "min_range_km", "max_range_km", "vessels", "sea_state"}
        )
