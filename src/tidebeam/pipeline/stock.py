"""Which of an experiment's draws are on disk, design by design, and the new shards that hold the rest."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import count
from pathlib import Path
from typing import NamedTuple

from tidebeam.config.schema import Experiment
from tidebeam.experiment.designs import is_built_in
from tidebeam.pipeline.cost import seconds_per_draw
from tidebeam.pipeline.fingerprint import digest
from tidebeam.pipeline.shard_file import draws_in, is_sound, read_columns, shard_name


class Shard(NamedTuple):
    part: str  # its folder's name
    start: int
    stop: int


class Stock:
    def __init__(self, folder: Path, settings: str, experiment: Experiment, keys: dict[str, str]) -> None:
        """The names of the experiment's parts in `folder` begin with `settings`, the hash that its designs share."""
        self._folder, self._settings, self._experiment, self._keys = folder, settings, experiment, keys
        scenarios = [scenario for _, scenario in experiment.points()]
        self.costs = {design: seconds_per_draw(experiment, scenarios, design) for design in keys}

        paths = [path for path in sorted(folder.glob(f"{settings}*/*.npz")) if draws_in(path)]
        # Nothing but errors may have a cause outside the key, such as a library that has been installed since.
        holds = {path: {column.key for column in read_columns(path) if not column.only_errors} for path in paths}
        sound = cache(is_sound)
        self._held, self._missing = {}, {}
        for design, key in keys.items():
            usable = [path for path in paths if key in holds[path] and sound(path)]
            shards = [Shard(path.parent.name, draws_in(path).start, draws_in(path).stop) for path in usable]
            self._held[design], self._missing[design] = cover(experiment.draws_for(design), shards)

    def missing_seconds(self) -> float:
        return sum(self.costs[design] * len(gap) for design, gaps in self._missing.items() for gap in gaps)

    def complete(self, shard_seconds: float, shard_draws: int | None) -> dict[str, list[Shard]]:
        """Each design's shards, old and new. Designs that lack the same draws share the new ones.

        A user's design has its own, since an edit during the run, or its unknown speed, must not cost the others.
        """
        groups: dict[tuple[tuple[range, ...], str], list[str]] = defaultdict(list)
        for design, gaps in self._missing.items():
            apart = "" if is_built_in(self._experiment.design_specs[design]) else design
            groups[tuple(gaps), apart].append(design)
        shards = {}
        for (gaps_of_all, _), designs in groups.items():
            size = shard_draws or max(1, round(shard_seconds / sum(self.costs[design] for design in designs)))
            pieces = [piece for gap in gaps_of_all for piece in cut(gap, size)]
            part = self._free_part(designs, pieces)
            for design in designs:
                new = [Shard(part, piece.start, piece.stop) for piece in pieces]
                shards[design] = sorted(self._held[design] + new, key=lambda shard: shard.start)
        return {design: shards[design] for design in self._keys}

    def _free_part(self, designs: list[str], pieces: list[range]) -> str:
        """A folder in which no piece's name is taken. A file that has it is damaged, but would pass for finished."""
        names = [shard_name(piece.start, piece.stop) for piece in pieces]
        parts = (self._settings + digest([self._keys[d] for d in designs], attempt)[:8] for attempt in count())
        return next(part for part in parts if not any((self._folder / part / name).exists() for name in names))


def cover(draws: int, existing: Iterable[Shard]) -> tuple[list[Shard], list[range]]:
    """The fewest shards that hold what they can of draws 0…draws−1, and the gaps that they leave."""
    waiting = sorted(existing, key=lambda shard: shard.start, reverse=True)
    used, gaps, done = [], [], 0
    while done < draws:
        farthest = Shard("", done, done)
        while waiting and waiting[-1].start <= done:
            farthest = max(farthest, waiting.pop(), key=lambda shard: shard.stop)
        if farthest.stop > done:
            used.append(farthest)
            done = farthest.stop
        else:
            gaps.append(range(done, min(waiting[-1].start if waiting else draws, draws)))
            done = gaps[-1].stop
    return used, gaps


def cut(gap: range, size: int) -> Iterator[range]:
    """Into the fewest even pieces of at most `size`."""
    pieces = math.ceil(len(gap) / size)
    return (gap[len(gap) * i // pieces : len(gap) * (i + 1) // pieces] for i in range(pieces))
