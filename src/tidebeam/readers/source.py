"""One file being read: its options, and an account of what was skipped or assumed."""

import logging
import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from tidebeam.errors import InputError
from tidebeam.readers.cells import Cells, Mask
from tidebeam.readers.options import SeaStateFile, VesselFile

Options = TypeVar("Options", VesselFile, SeaStateFile)

REASONS = {
    "misaligned": "with fields that do not fit the header",
    "damaged": "that are damaged or cut short",
    "bad_checksum": "with a wrong or missing checksum",
    "incomplete": "that lack a part",
    "other_message": "that are no position reports",
    "other_record": "that lack the fields of the others",
    "not_a_ship": "from a base station, an aid to navigation, an aircraft or a beacon",
    "no_position": "with no position fix",
    "bad_position": "with a position that is unreadable or out of range",
    "no_wave_height": "with no wave height",
    "flagged": "that the publisher flags as bad or doubtful",
    "all_zero": "with zero height and period, as a model gives for land or ice",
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

    def hint(self, option: str, value: str | list[int]) -> str:
        """How to set an option, both from Python and in the configuration."""
        section = "vessels" if isinstance(self.options, VesselFile) else "sea_state"
        name, _, column = option.partition(".")
        literal = f'"{value}"' if isinstance(value, str) else str(value)
        argument = f'{name}={{"{column}": {literal}}}' if column else f"{name}={literal}"
        return f"{argument} in Python, or scenario.site.{section}.{option}={value}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def note(self, text: str) -> None:
        self.notes[text] = None

    def skip(self, keep: Mask, unfit: Mask, reason: str, *cells: Cells) -> None:
        """Clear `keep` where a row is unfit. A row counts once, under the first reason that applies."""
        rows = np.flatnonzero(keep & unfit)
        if len(rows):
            self.skipped[reason] += len(rows)
            keep[rows] = False
            if cells:
                self.examples.setdefault(reason, ", ".join(repr(str(column[rows[0]])[:40]) for column in cells))

    def discard(self, reason: str, example: str = "", count: int = 1) -> None:
        """Count rows that never reach a block."""
        if count:
            self.rows += count
            self.skipped[reason] += count
            if example:
                self.examples.setdefault(reason, example)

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
        where = ".".join(map(str, first["loc"]))
        raise InputError(f"{where}{where and ': '}{first['msg'].removeprefix('Value error, ')}") from None
    return Source(Path(path).expanduser(), checked)
