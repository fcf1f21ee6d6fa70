"""An experiment's designs and channels: the files that it picks, with what other files and overrides set in them."""

import itertools
import json
import math
import re
from collections.abc import Collection
from dataclasses import dataclass

from pydantic import ValidationError

from tidebeam.config.folder import File, Folder
from tidebeam.config.interpolation import interpolated
from tidebeam.config.keys import REMOVED, SourceOf, Sweep, Tree, leaves, merged, suggestion, under, unknown
from tidebeam.config.layout import CHOSEN_CHANNELS, explain
from tidebeam.config.overrides import SOURCE
from tidebeam.config.schema import TARGET, ChannelsSpec, DesignSpec
from tidebeam.errors import InputError

MAX_VARIANTS = 100


@dataclass(frozen=True)
class Choices:
    folder: Folder
    offered: Tree  # the composed files, by group and name
    settings: Tree  # the experiment's other keys, which interpolations see
    from_files: tuple[Tree, ...]  # config.yaml, then the experiment's file
    from_overrides: tuple[Tree, ...]  # for the study, then for the experiment
    added: Collection[str]
    source_of: SourceOf

    def designs(self, names: Collection[str]) -> dict[str, DesignSpec]:
        """By name. A design that has several values for a key becomes one design for each."""
        changes = {
            k: v for layer in (*self.from_files, *self.from_overrides) for k, v in under("design", layer).items()
        }
        known = [*self.offered["design"], *(key.split(".")[1] for key in changes if key.endswith(f".solver.{TARGET}"))]
        for key, name in [*((key, key.split(".")[1]) for key in changes), *(("designs", name) for name in names)]:
            if name not in known:
                raise InputError(f"{self.source_of(key)}: {key}: {unknown('design', name, dict.fromkeys(known))}")
        specs = [
            pair
            for name in names
            if changes.get(f"design.{name}") is not REMOVED
            for pair in self._variants(name, under(f"design.{name}", changes))
        ]
        listed = [name for name, _ in specs]
        if repeated := [name for name in listed if listed.count(name) > 1]:
            raise InputError(f"{self.source_of('designs')}: designs: {repeated[0]} is listed twice")
        if not specs:
            raise InputError(f"{SOURCE}: ~ leaves no design of {', '.join(names)}")
        return dict(specs)

    def channels(self) -> ChannelsSpec:
        """A choice of channels sets aside what weaker files and overrides said of others."""
        changes: Tree = {}
        for layer in (under("channels", each) for each in (*self.from_files, *self.from_overrides)):
            changes = layer if CHOSEN_CHANNELS in layer else changes | layer
        name = changes.pop(CHOSEN_CHANNELS, "paper")
        if not isinstance(name, str) or name not in self.folder.channels:
            where = self.source_of(CHOSEN_CHANNELS)
            raise InputError(f"{where}: channels: {unknown('channels', str(name), self.folder.channels)}")
        file, base = self.folder.channels[name], self.offered["channels"][name]
        if "channels.path" in changes and TARGET not in base:
            base = {"path": None} | base  # A path alone makes them a file.
        values, source_of = self._filled("channels", base, changes, file)
        if TARGET in values:
            target = values.pop(TARGET)
            if not isinstance(target, str):
                raise InputError(
                    f"{source_of(f'channels.{TARGET}')}: {TARGET}: must name a function, as in mine.rayleigh"
                )
            name = target if f"channels.{TARGET}" in changes else name
            return ChannelsSpec(name=name, kind="function", target=target, arguments=values, file=file.short_path)
        if stray := next((f"channels.{key}" for key in values if key != "path"), None):
            raise InputError(
                f"{source_of(stray)}: unknown key {stray}; channels have a path, or a {TARGET} with its arguments"
            )
        if "path" not in values:
            return ChannelsSpec(name=name, file=file.short_path)
        if not isinstance(values["path"], str) or not values["path"]:
            raise InputError(f"channels={name} needs a file: add channels.path=FILE, a .mat, .npz or .nc")
        name = "file" if name == "paper" else name
        return ChannelsSpec(name=name, kind="file", path=values["path"], file=self.folder.channels[name].short_path)

    def _variants(self, name: str, changes: Tree) -> list[tuple[str, DesignSpec]]:
        section, file = f"design.{name}", self.folder.designs.get(name)
        swept = {key: values for key, values in changes.items() if isinstance(values, Sweep)}
        if math.prod(map(len, swept.values())) > MAX_VARIANTS:
            raise InputError(f"{SOURCE}: the values of {', '.join(swept)} make over {MAX_VARIANTS} designs")
        variants = []
        for point in (dict(zip(swept, values, strict=True)) for values in itertools.product(*swept.values())):
            values, source_of = self._filled(section, self.offered["design"].get(name, {}), changes | point, file)
            try:
                spec = DesignSpec.model_validate(values | {"name": name, "file": file.short_path if file else section})
            except ValidationError as error:
                raise explain(error, source_of, section) from None
            words = [f"{key.rpartition('.')[2]}={value}" for key, value in point.items()]
            label = ", ".join([spec.label or name, *words])
            variants.append(
                (re.sub(r"[^\w.-]+", "_", "_".join([name, *words])), spec.model_copy(update={"label": label}))
            )
        return variants

    def _filled(self, section: str, base: Tree, changes: Tree, file: File | None) -> tuple[Tree, SourceOf]:
        """A file's keys under the changes, and where each was written."""

        def source_of(key: str) -> str:
            return self.source_of(key) if under(key, changes) or not file else str(file.path)

        written = dict(leaves(merged({section: base}, *(under(section, layer) for layer in self.from_files))))
        for key in (key for layer in self.from_overrides for key in layer if key in changes):
            is_argument = re.match(r"channels\.|design\.[^.]+\.solver\.", key) and not key.endswith(TARGET)
            if is_argument and key not in self.added and not any(f"{k}.".startswith(f"{key}.") for k in written):
                arguments = [each for each in written if not each.endswith((CHOSEN_CHANNELS, TARGET))]
                hint = suggestion(key, arguments) or "."
                raise InputError(f"{source_of(key)}: unknown key {key}{hint} To add an argument, write +{key}=…")
        group = section.split(".")[0]
        tree = merged(interpolated(merged(self.settings, {section: base}), changes, [group], source_of), changes)
        for key, value in under(section, tree).items():
            if not _is_finite(value):
                raise InputError(f"{source_of(key)}: {key}: must be finite, as results store it in JSON")
        for part in section.split("."):
            tree = tree[part]
        if not isinstance(tree, dict):
            raise InputError(f"{source_of(section)}: {section}: must be a section with keys of its own")
        return tree, source_of


def _is_finite(value: object) -> bool:
    try:
        json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        return False
    return True
