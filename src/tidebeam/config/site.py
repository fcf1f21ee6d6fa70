"""Settings of a real coast: where the station and the satellite are, and which files give the ships and the sea."""

from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

DateOrder = Literal["day_first", "month_first", "year_first"]
SpeedUnit = Literal["knots", "m/s", "km/h", "mph"]
HeightUnit = Literal["m", "cm", "mm", "ft"]

EXAMPLE = "example"
_EXAMPLE_FOLDER = Path(__file__).parents[1] / "site" / "example"


class _Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class VesselColumns(_Settings):
    """Header names, for a file whose columns are not recognised."""

    time: str | None = Field(None, description="Name of the time column; null recognises it")
    latitude: str | None = Field(None, description="Name of the latitude column; null recognises it")
    longitude: str | None = Field(None, description="Name of the longitude column; null recognises it")
    speed: str | None = Field(None, description="Name of the speed column; null recognises it")
    ship: str | None = Field(None, description="Name of the column that tells ships apart; null recognises it")


class SeaStateColumns(_Settings):
    """Header names, for a file whose columns are not recognised."""

    time: str | None = Field(None, description="Name of the time column; null recognises it")
    wave_height: str | None = Field(None, description="Name of the wave height column; null recognises it")


class _File(_Settings):
    path: str = Field(EXAMPLE, min_length=1, description="The file, plain, gzip or zip; `example` is the synthetic one")
    date_order: DateOrder | None = Field(None, description="How to read 01/02/2024; null asks the file")
    time_zone: str | None = Field(None, description="Zone of times that state none, as Europe/Oslo; null is UTC")

    @property
    def synthetic(self) -> bool:
        return self.path == EXAMPLE

    def _locate(self, example: str) -> Path:
        return _EXAMPLE_FOLDER / example if self.synthetic else Path(self.path).expanduser()


class VesselFile(_File):
    """Ship positions; the options are those of `tidebeam.site.read_vessels`."""

    speed_unit: SpeedUnit | None = Field(None, description="Unit of speed; null takes the header's, else knots")
    columns: VesselColumns = VesselColumns()

    def locate(self) -> Path:
        return self._locate("synthetic_vessels.csv")


class SeaStateFile(_File):
    """Buoy records; the options are those of `tidebeam.site.read_sea_state`."""

    height_unit: HeightUnit | None = Field(None, description="Unit of wave height; null takes the header's, else m")
    columns: SeaStateColumns = SeaStateColumns()

    def locate(self) -> Path:
        return self._locate("synthetic_sea_state.csv")


class SiteSettings(_Settings):
    """A station on a coast. Bearings are degrees clockwise from true north; positions are on WGS 84."""

    latitude_deg: float = Field(0.0, ge=-90, le=90, description="Latitude of the station, north positive")
    longitude_deg: float = Field(-30.0, ge=-180, le=360, description="Longitude of the station, east positive")
    array_bearing_deg: float = Field(45.0, ge=-360, le=360, description="Bearing of the line of shore antennas")
    satellite_elevation_deg: float = Field(60.0, gt=0, le=90, description="Elevation of the satellite at the station")
    satellite_azimuth_deg: float = Field(135.0, ge=-360, le=360, description="Bearing of the satellite at the station")
    satellite_axis_deg: float = Field(
        45.0, ge=-360, le=360, description="Bearing of the satellite's level line of antennas, at the point below it"
    )
    min_range_km: float = Field(2.0, gt=0, le=3000, description="Ships nearer than this are left out")
    max_range_km: float = Field(200.0, gt=0, le=3000, description="Ships farther than this are left out")
    coverage: float = Field(0.99, ge=0, lt=1, description="Probability that a ship's heave is within the design's")
    estimate_age_s: float = Field(10.0, ge=0, le=86400, description="Age of a ship's position when the beam is used")
    pointing_error_deg: float = Field(0.5, ge=0, le=90, description="Bound on each array's own angle error")
    unknown_speed_knots: float = Field(25.0, ge=0, le=102, description="Speed assumed for a ship that reports none")
    vessels: VesselFile = VesselFile()
    sea_state: SeaStateFile = SeaStateFile()

    @model_validator(mode="after")
    def _ranges_in_order(self) -> Self:
        if self.min_range_km >= self.max_range_km:
            raise ValueError(f"min_range_km ({self.min_range_km:g}) must be below max_range_km ({self.max_range_km:g})")
        return self

    def input_files(self) -> list[Path]:
        """The ship file, then the sea-state file. A relative path starts at the working folder."""
        return [self.vessels.locate(), self.sea_state.locate()]

    def extraction_settings(self) -> dict[str, object]:
        """The settings that, with the files' contents, decide what is cut from the files."""
        return self.model_dump(
            include={"latitude_deg", "longitude_deg", "min_range_km", "max_range_km", "vessels", "sea_state"}
        )
