"""Which experiments run, and under which scenario."""

from collections.abc import Callable, Sequence

from tidebeam.config import effects
from tidebeam.config.folder import Folder
from tidebeam.config.keys import Sweep, Tree, under, unknown
from tidebeam.config.overrides import SOURCE, Overrides
from tidebeam.config.schema import Experiment, Scenario
from tidebeam.errors import InputError

SITE_SCENARIO = "site"


def suited(folder: Folder, name: str, composed: Tree, scenario: Scenario) -> list[str]:
    """The study of a scenario. If experiments were written for it, others join only where their sweeps act."""
    trees = {each: composed["experiment"][each] for each in folder.experiments}
    its_own = [each for each, tree in trees.items() if folder.builds_on(name, tree.get("needs_scenario"))]

    def joins(each: str, tree: Tree) -> bool:
        if tree.get("needs_scenario") or not folder.holds(folder.experiments[each]):
            return False
        swept = (value for key, value in under("axes", tree).items() if key.endswith(".keys"))
        keys = [str(key) for value in swept for key in (value if isinstance(value, list) else [value])]
        return _needs_site(tree) == has_site(composed) and not (its_own and any(map(scenario.why_unused, keys)))

    return [each for each, tree in trees.items() if each in its_own or joins(each, tree)]


def choose(folder: Folder, wanted: Sequence[str], given: Overrides) -> list[str]:
    names = [name for name in dict.fromkeys(wanted) if name not in given.left_out]
    if not names:
        fault = "~ leaves no experiment" if given.left_out else f"{folder.path / 'experiment'} has no experiment"
        raise InputError(f"{fault} for this scenario")
    for name in names:
        if name not in folder.experiments:
            raise InputError(unknown("experiment", name, folder.experiments))
    for name, values in given.experiments.items():
        if name not in names:
            raise InputError(f"{SOURCE} experiment.{name}.{next(iter(values))} has no effect: {name} is not being run")
    return names


def scenario_for(name: str, folder: Folder, chosen: str, composed: Callable[[str], Tree], given: Overrides) -> str:
    """The chosen scenario, or the one that the experiment needs if no override chose it."""
    own = composed(chosen)["experiment"][name]
    needed = own.get("needs_scenario")
    if needed is not None and str(needed) not in folder.scenarios:
        fault = unknown("scenario", str(needed), folder.scenarios)
        raise InputError(f"{folder.experiments[name].path}: needs_scenario: {fault}")
    if needed and given.scenario is None and not folder.builds_on(chosen, needed):
        return needed
    if has_site(composed(chosen)) or not (_needs_site(own) or (needed and has_site(composed(needed)))):
        return chosen
    if given.scenario is not None:
        raise InputError(f"experiment {name} needs a scenario with a site, and {given.scenario} has none")
    return SITE_SCENARIO


def suit_channels(
    experiments: dict[str, Experiment], composed: Tree, given: Overrides
) -> tuple[dict[str, Experiment], list[str]]:
    """Of a whole study on other channels than the paper's, leave out what nobody asked for and they cannot serve."""
    kept, notes = {}, []
    for name, experiment in experiments.items():
        designs = effects.unsuited_designs(experiment)
        rest = {design: spec for design, spec in experiment.design_specs.items() if design not in designs}
        asked_for = name in given.experiments or "channels" in composed["experiment"][name]
        if asked_for or experiment.channels.kind == "paper":
            kept[name] = experiment
        elif any(not isinstance(given.study.get(key), Sweep) for key in effects.model_axes(experiment).values()):
            continue
        elif designs and rest and "designs" not in given.study:
            kept[name] = experiment.model_copy(update={"designs": tuple(rest), "design_specs": rest})
            notes.append(f"{name} runs without {', '.join(designs)}, which need the angles of the paper's channels")
        else:
            kept[name] = experiment
    if kept and (left_out := [name for name in experiments if name not in kept]):
        notes.append(f"{', '.join(left_out)} sweep keys of the paper's channels, and are left out unless named")
    return kept or experiments, notes


def has_site(tree: Tree) -> bool:
    return isinstance(tree.get("scenario"), dict) and tree["scenario"].get("site") is not None


def _needs_site(experiment: Tree) -> bool:
    return experiment.get("needs_site") is True
