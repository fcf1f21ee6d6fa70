"""What would have no effect. It is refused by name, or noted where other experiments do honour it."""

from collections.abc import Iterable
from typing import Any

from tidebeam.config.experiments import ALWAYS_IN_CONVERGENCE, why_unused
from tidebeam.config.folder import Folder
from tidebeam.config.keys import Sweep, leaves
from tidebeam.config.overrides import SOURCE, Overrides
from tidebeam.config.schema import Experiment, acts_after_channels
from tidebeam.errors import InputError

_ONLY_BALLS = "these channels come with a ball of error, and no angles"
_ONLY_FROM_FILE = "the channels come from a file, so only rates, weights, noise and power limits can change"
_RATES = ("scenario.near_shore.rate", "scenario.off_shore.rate")
_RATE_IS_FOUND = "goal=max_rate finds the rate"


def unsuited_designs(experiment: Experiment) -> list[str]:
    """Those that need the angles of the paper's model, where the channels are others."""
    if experiment.channels.kind == "paper":
        return []
    return [name for name, spec in experiment.design_specs.items() if spec.uncertainty in ("arc", "centered_ball")]


def model_axes(experiment: Experiment) -> dict[str, str]:
    """The axes that act through the model of the channels, each with such a key."""
    return {name: key for name, axis in experiment.axes.items() for key in axis.keys if not acts_after_channels(key)}


def check_channels(experiment: Experiment, given: Overrides) -> None:
    """Refuse all that the channels cannot serve at once, with the words that mend it."""
    name, channels = experiment.name, experiment.channels
    if channels.kind != "paper" and experiment.scenario.site is not None:
        raise InputError(f"experiment {name} runs on a site, which has channels of its own, not {channels.name}")
    faults, words = [], []
    if designs := unsuited_designs(experiment):
        faults.append(f"design {', '.join(designs)}: {_ONLY_BALLS}")
        words.append(f"designs={','.join(each for each in experiment.designs if each not in designs) or 'robust'}")
    # A function is given the scenario, and may read any key of it.
    axes = model_axes(experiment) if channels.kind == "file" else {}
    faults += [f"axis {axis}, which sweeps {key}: {_ONLY_FROM_FILE}" for axis, key in axes.items()]
    if faults:
        lines = [f"experiment {name} cannot run on channels={channels.name} with:", *faults]
        raise InputError("\n  ".join(lines) + f"\nTo run the rest, {_remedy(experiment, given, axes, words)}")


def check_goal(experiment: Experiment, given: Overrides) -> None:
    for name, axis in experiment.axes.items():
        if experiment.goal == "max_rate" and len(axis.values) > 1 and set(axis.keys) & set(_RATES):
            raise InputError(
                f"the axis {name} of {experiment.name} has no effect: {_RATE_IS_FOUND}. "
                f"Sweep another key, and {_remedy(experiment, given, [name])}"
            )


def _remedy(experiment: Experiment, given: Overrides, axes: Iterable[str], words: Iterable[str] = ()) -> str:
    """How to change the command so that it lacks these axes, and has these words."""
    overrides = given.study | given.experiments.get(experiment.name, {})
    added, dropped = [*words], []
    for axis in axes:
        if swept := [f"{key}=…" for key in experiment.axes[axis].keys if isinstance(overrides.get(key), Sweep)]:
            dropped += swept
        else:
            added.append(f"'~experiment.{experiment.name}.axes.{axis}'")
    steps = {"leave out": dropped, "add:": added}
    return " and ".join(f"{step} {' '.join(each)}" for step, each in steps.items() if each)


def check_overrides(experiments: dict[str, Experiment], given: Overrides) -> list[str]:
    """Refuse an override that changes nothing, and note one that some experiments pass over."""
    for name, values in given.experiments.items():
        for key, value in values.items():
            if reason := _why_passed_over(experiments[name], key, value):
                raise InputError(f"{SOURCE} experiment.{name}.{key} has no effect: {reason}")
    notes = []
    for key, value in given.study.items():
        reasons = {name: why for name, each in experiments.items() if (why := _why_passed_over(each, key, value))}
        if not reasons:
            continue
        example = next(iter(reasons.values()))
        if len(reasons) == len(experiments):
            raise InputError(f"{SOURCE} {key} has no effect on any experiment being run: {example}")
        notes.append(f"{key} does not apply to {', '.join(reasons)}: {example}")
    return notes


def note_caps(experiments: dict[str, Experiment], given: Overrides) -> list[str]:
    """Say so where a cap holds back a number of draws that the user asked for."""
    notes = []
    for name, experiment in experiments.items():
        asked = "draws" in given.study or "draws" in given.experiments.get(name, {})
        capped = [design for design in experiment.designs if experiment.draws_for(design) < experiment.draws]
        if asked and capped:
            cap = "convergence_draws" if experiment.kind == "convergence" else "slow_draws"
            notes.append(
                f"{name} solves {', '.join(capped)} on {getattr(experiment, cap)} draws only; {cap}=N raises that"
            )
    return notes


def note_unused_values(folder: Folder, experiments: dict[str, Experiment]) -> list[str]:
    return [
        f"{key} in {folder.experiments[name].path} has no effect: {reason}"
        for name, experiment in experiments.items()
        for key, value in leaves(folder.experiments[name].tree)
        if key.startswith("scenario.") and (reason := _why_passed_over(experiment, key, value))
    ]


def _why_passed_over(experiment: Experiment, key: str, value: Any) -> str | None:
    section, _, rest = key.partition(".")
    if experiment.kind == "convergence" and section in (*ALWAYS_IN_CONVERGENCE, "design"):
        return "a convergence experiment always follows the design robust" + " to the least power" * (key == "goal")
    design, _, setting = rest.partition(".")
    if section == "design" and setting and not any(spec.name == design for spec in experiment.design_specs.values()):
        return f"{design} is not among the designs; add it with designs=…"
    for name, axis in experiment.axes.items():
        if key in axis.keys and not (isinstance(value, Sweep) and value == axis.values):
            values = ",".join(map(str, value)) if isinstance(value, Sweep) else "[...]"
            change = f"experiment.{experiment.name}.axes.{name}.values={values}"
            return f"{experiment.name} sweeps it; change the sweep with {change}"
    if experiment.goal == "max_rate" and key in _RATES:
        return _RATE_IS_FOUND
    if experiment.channels.kind != "paper" and (key, value) == ("outage.errors", "angle"):
        return _ONLY_BALLS
    if experiment.channels.kind == "file" and section == "scenario" and not acts_after_channels(key):
        return _ONLY_FROM_FILE
    if section == "scenario" and experiment.scenario.why_unused(key):
        return why_unused(key, [scenario for _, scenario in experiment.points()])
    return None
