"""One file being read: its options, and an account of what was skipped or assumed."""

import logging
import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from tidebeam.errors import InputError
from tidebeam.readers.options import SeaStateFile, VesselFile

Mask = NDArray[np.bool_]
Options = TypeVar("Options", VesselFile, SeaStateFile)

REASONS = {
    "misaligned": "with fields that do not fit the header",
    "not_a_ship": "from a base station, an aid to navigation, an aircraft or a beacon",
    "no_position": "with no position fix",
    "bad_position": "with a position that is unreadable or out of range",
    "no_wave_height": "with no wave height",
    "bad_wave_height": "with a wave height that is unreadable or impossible",
    "bad_time": "with no readable time",
    "repeated_time": "with a time already seen",
}
_BLAMED = {"bad_time": "time", "bad_position": "latitude", "bad_wave_height": "wave_height"}


@dataclass
class Source:
    path: Path
    options: VesselFile | SeaStateFile
    station: tuple[float, float] | None = None  # latitude and longitude; picks one place of a grid or of several buoys
    rows: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    notes: dict[str, None] = field(default_factory=dict)  # an ordered set
    examples: dict[str, str] = field(default_factory=dict)  # for errors only: a cell may hold a ship's name

    def hint(self, option: str, value: str) -> str:
        """How to set an option, both from Python and in the configuration."""
        section = "vessels" if isinstance(self.options, VesselFile) else "sea_state"
        name, _, column = option.partition(".")
        argument = f'{name}={{"{column}": "{value}"}}' if column else f'{name}="{value}"'
        return f"{argument} in Python, or scenario.site.{section}.{option}={value}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def note(self, text: str) -> None:
        self.notes[text] = None

    def skip(self, keep: Mask, unfit: Mask, reason: str, *cells: Any) -> None:
        """Clear `keep` where a row is unfit. A row counts once, under the first reason that applies."""
        rows = np.flatnonzero(keep & unfit)
        if len(rows):
            self.skipped[reason] += len(rows)
            keep[rows] = False
            if cells:
                self.examples.setdefault(reason, ", ".join(repr(column[rows[0]][:40]) for column in cells))

    @property
    def kept(self) -> int:
        return self.rows - self.skipped.total()

    def require_rows(self) -> None:
        if self.rows == 0:
            raise self.error("there are no rows below the header")
        if self.kept == 0:
            causes = [
                f"{count:,} {REASONS[reason]}"
                + (f" (such as {self.examples[reason]})" if reason in self.examples else "")
                for reason, count in self.skipped.items()
            ]
            column = next((name for reason, name in _BLAMED.items() if reason in self.skipped), None)
            advice = f". If the wrong column was read, set {self.hint(f'columns.{column}', 'NAME')}" if column else ""
            raise self.error(f"none of its {self.rows:,} rows can be used: {'; '.join(causes)}{advice}")

    def summary(self) -> str:
        lines = [f"{self.path.name}: {self.kept:,} of {self.rows:,} rows are valid"]
        lines += [f"  skipped {self.skipped[key]:,} {text}" for key, text in REASONS.items() if self.skipped[key]]
        return "\n".join([*lines, *(f"  {note}" for note in self.notes)])

    def report(self) -> dict[str, int | str]:
        """Log the account if it holds any news, and return it as dataset attributes."""
        if self.notes or self.kept < self.rows:
            logging.getLogger("tidebeam.site").warning("%s", self.summary())
        counts = {f"skipped_{reason}": self.skipped[reason] for reason in REASONS if self.skipped[reason]}
        return {"rows": self.rows, **counts, "summary": self.summary()}


def checked_source(path: str | os.PathLike[str], model: type[Options], **options: Any) -> Source:
    """A source from a reader's arguments, which obey the same rules as the configuration's keys."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's path, not {type(path).__name__}")
    try:
        checked = model.model_validate({name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, first['loc']))}: {first['msg'].removeprefix('Value error, ')}") from None
    return Source(Path(path).expanduser(), checked)
