"""How to read a ship file and a sea-state file."""

from pathlib import Path
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import field_validator, model_validator

from tidebeam.settings import Section, setting

DateOrder = Literal["day_first", "month_first", "year_first"]
SpeedUnit = Literal["knots", "m/s", "km/h", "mph", "tenths_of_a_knot"]
PositionUnit = Literal["degrees", "ais"]
HeightUnit = Literal["m", "cm", "ft"]
FlagScheme = Literal["meds", "oceansites", "qartod", "cco", "ignore"]

EXAMPLE = "example"
_EXAMPLE_FOLDER = Path(__file__).with_name("example")


class VesselColumns(Section):
    time: str | None = setting(None, "name of the time column; null recognises it")
    latitude: str | None = setting(None, "name of the latitude column; null recognises it")
    longitude: str | None = setting(None, "name of the longitude column; null recognises it")
    speed: str | None = setting(None, "name of the speed column; null recognises it")
    ship: str | None = setting(None, "name of the column that tells ships apart; null recognises it")


class SeaStateColumns(Section):
    time: str | None = setting(None, "name of the time column; null recognises it")
    wave_height: str | None = setting(None, "name of the wave height column; null recognises it")
    flag: str | None = setting(None, "name of the column of quality flags; null recognises it")


class FileSettings(Section):
    path: str = setting(EXAMPLE, "the file; plain or compressed, `example` is the synthetic one", min_length=1)
    date_order: DateOrder | None = setting(None, "how to read 01/02/2024; null lets the file's other dates decide")
    time_zone: str | None = setting(None, "zone of times that state none; such as Europe/Oslo, null is UTC")

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                ZoneInfo(name)
            except (KeyError, ValueError, OSError):
                raise ValueError(f"{name!r} is not a time zone; use a name such as UTC or Europe/Oslo") from None
        return name

    @property
    def synthetic(self) -> bool:
        return self.path == EXAMPLE

    def _locate(self, example: str) -> Path:
        return _EXAMPLE_FOLDER / example if self.synthetic else Path(self.path).expanduser()


class VesselFile(FileSettings):
    """Ship positions; the options are those of `tidebeam.site.read_vessels`."""

    speed_unit: SpeedUnit | None = setting(None, "unit of speed; null takes the header's, or else knots")
    position_unit: PositionUnit | None = setting(
        None, "unit of position; `ais` is 1/600,000 degree, null recognises it"
    )
    columns: VesselColumns = VesselColumns()

    def locate(self) -> Path:
        return self._locate("synthetic_vessels.csv")


class SeaStateFile(FileSettings):
    """Buoy records; the options are those of `tidebeam.site.read_sea_state`."""

    height_unit: HeightUnit | None = setting(None, "unit of wave height; null takes the header's, or else metres")
    flag_scheme: FlagScheme | None = setting(None, "whose quality flags the file has; null recognises them")
    good_flags: tuple[int | str, ...] | None = setting(
        None, "the quality flags of the records to keep; in place of a scheme", min_length=1
    )
    columns: SeaStateColumns = SeaStateColumns()

    @model_validator(mode="after")
    def _flags_settled_once(self) -> Self:
        if self.flag_scheme and self.good_flags:
            raise ValueError("give flag_scheme or good_flags, not both")
        return self

    def locate(self) -> Path:
        return self._locate("synthetic_sea_state.csv")
