"""Where a draw's links come from: the paper's model, a site, or a user's function or arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

from tidebeam.array_types import Complexes, Reals
from tidebeam.channel.geometry import random_geometry
from tidebeam.channel.links import Links, build_links
from tidebeam.channel.needs import Need, needs
from tidebeam.channel.streams import Stream, generator
from tidebeam.errors import InputError
from tidebeam.experiment.targets import Target, explain, seed_globals
from tidebeam.readers.channels import Channels, to_channels

if TYPE_CHECKING:
    import xarray as xr

    from tidebeam.config.schema import ChannelsSpec, Experiment, Scenario


class GivenTier(NamedTuple):
    estimate: Complexes  # [K, M]
    radii: Reals  # [K]

    def radius(self, kind: str, centered: bool = False) -> Reals:
        return self.radii


@dataclass(frozen=True)
class GivenLinks:
    """A user's channels in the place of `Links`. They have no angles and no heave, so nothing fades."""

    channels: Channels
    near_shore_need: Need
    off_shore_need: Need
    flux_limit = None

    @property
    def near_shore(self) -> GivenTier:
        return GivenTier(self.channels.near_shore, self.channels.near_shore_radius)

    @property
    def off_shore(self) -> GivenTier:
        return GivenTier(self.channels.off_shore, self.channels.off_shore_radius)

    @property
    def leakage(self) -> Complexes:
        return self.channels.leakage

    weakest_near_shore, weakest_off_shore, design_leakage = near_shore, off_shore, leakage


AnyLinks = Links | GivenLinks
Source = Callable[["Scenario", int], AnyLinks]  # (scenario, draw)


def source_of(experiment: Experiment, data: xr.Dataset | Channels | None = None) -> Source:
    """`data` is what the experiment's files hold: a site's extract, or the arrays of a channel file."""
    if isinstance(data, Channels):
        return lambda scenario, draw: GivenLinks(data.at(draw), *needs(scenario))
    if experiment.channels.kind == "paper":
        return lambda scenario, draw: draw_links(scenario, experiment.seed, draw, data)
    function = ChannelFunction(experiment.channels, experiment.seed)
    return lambda scenario, draw: GivenLinks(function.fitting(scenario, draw), *needs(scenario))


def draw_links(scenario: Scenario, seed: int, draw: int, site: xr.Dataset | None = None) -> Links:
    """The links of one draw. `site` holds the ships and buoy records of a scenario that has a site."""
    if scenario.site is None:
        return build_links(scenario, random_geometry(scenario, seed, draw), seed, draw)
    if site is None:
        raise InputError("the scenario has a site, so its draws need the site's ships and buoy records")
    from tidebeam.site.draws import site_links

    return site_links(scenario, site, seed, draw)


def sizes_of(channels: Channels) -> dict[str, int]:
    """The scenario keys that the arrays decide. A satellite that serves nobody keeps the scenario's antennas."""
    (near, shore), (off, satellite) = channels.near_shore.shape[-2:], channels.off_shore.shape[-2:]
    sizes = {"near_shore.users": near, "shore.antennas": shore, "off_shore.users": off}
    return sizes | ({"satellite.antennas": satellite} if off else {})


def describe_channels(spec: ChannelsSpec) -> str:
    return f"channels {spec.name} ({spec.file})"


class ChannelFunction:
    def __init__(self, spec: ChannelsSpec, seed: int) -> None:
        """Imports the function."""
        self.owner, self._seed = describe_channels(spec), seed
        self._target = Target(str(spec.target), spec.arguments, self.owner, ("scenario", "rng"))

    def __call__(self, scenario: Scenario, draw: int) -> Channels:
        rng = generator(self._seed, draw, Stream.USER_CHANNELS)
        seed_globals(rng)
        try:
            arrays = self._target(scenario, rng)
        except (Exception, SystemExit) as error:
            raise self.fault(draw, f"raised {explain(error)}") from None
        if not isinstance(arrays, Mapping):
            wanted = "a dict with near_shore and near_shore_radius"
            raise self.fault(draw, f"must return {wanted}, not a {type(arrays).__name__}")
        try:
            return to_channels(arrays, one_draw=True).at(0)
        except InputError as error:
            raise self.fault(draw, f"returned unusable channels: {error}") from None

    def fitting(self, scenario: Scenario, draw: int) -> Channels:
        """The channels, which must have the scenario's numbers of users and antennas."""
        channels = self(scenario, draw)
        for key, size in sizes_of(channels).items():
            if size != (expected := attrgetter(key)(scenario)):
                raise self.fault(draw, f"returned channels for {size} where scenario.{key} is {expected}")
        return channels

    def fault(self, draw: int, what: str) -> InputError:
        return InputError(f"{self.owner}: on draw {draw}, {self._target.place} {what}")
