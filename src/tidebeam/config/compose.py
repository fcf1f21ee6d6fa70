"""Files and overrides to a validated Study.

A key takes the last of: the schema's default, the scenario's file, config.yaml, the experiment's file, an override,
an override of that one experiment. An axis stands above them all.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from pydantic import ValidationError

from tidebeam.config import effects
from tidebeam.config.choices import Choices
from tidebeam.config.experiments import ALWAYS_IN_CONVERGENCE, axes_for, finish_experiment, outline_experiment
from tidebeam.config.folder import OFFERED, Folder
from tidebeam.config.keys import REMOVED, Sweep, Tree, merged, under, unknown
from tidebeam.config.layout import StudyFile, explain, key_of
from tidebeam.config.overrides import SOURCE, Overrides, parse_overrides
from tidebeam.config.schema import Experiment, Scenario, Settings, Study
from tidebeam.errors import InputError

SITE_SCENARIO = "site"

_GROUPS = ("design", "channels")


def load_study(conf_dir: Path, overrides: Sequence[str] = (), experiments: Sequence[str] = ()) -> Study:
    """Compose and validate every grid point of the named experiments; with no names, of all that suit the study."""
    folder = Folder(Path(conf_dir))
    given = parse_overrides(overrides, folder)
    chosen_scenario = given.scenario if given.scenario is not None else folder.default_scenario
    plain = {key: value for key, value in _without(given.study, _GROUPS).items() if not isinstance(value, Sweep)}
    composed = cache(lambda scenario: folder.compose(scenario, plain))

    def scenario_for(name: str) -> str:
        own = composed(chosen_scenario)["experiment"][name]
        needed = own.get("needs_scenario")
        if needed is not None and str(needed) not in folder.scenarios:
            fault = unknown("scenario", str(needed), folder.scenarios)
            raise InputError(f"{folder.experiments[name].path}: needs_scenario: {fault}")
        if needed and given.scenario is None and not folder.builds_on(chosen_scenario, needed):
            return needed
        if _has_site(composed(chosen_scenario)) or not (_needs_site(own) or (needed and _has_site(composed(needed)))):
            return chosen_scenario
        if given.scenario is not None:
            raise InputError(f"experiment {name} needs a scenario with a site, and {given.scenario} has none")
        return SITE_SCENARIO

    top = _validate_top_level(folder, chosen_scenario, composed(chosen_scenario), plain)
    named = [*experiments] or top.experiments
    names = _choose(folder, named or _suited(folder, chosen_scenario, composed(chosen_scenario), top.scenario), given)
    if experiments and set(given.study.get("experiments") or names) != set(names):
        raise InputError("name the experiments either as arguments or with experiments=, not both")
    built = {name: _build(folder, scenario_for(name), composed(scenario_for(name)), name, given) for name in names}
    built, notes = (built, []) if named else _suit_channels(built, composed(chosen_scenario), given)
    for experiment in built.values():
        effects.check_channels(experiment)
        effects.check_goal(experiment)
    notes += effects.check_overrides(built, given) + effects.note_caps(built, given)
    notes += effects.note_unused_values(folder, built)
    return Study(
        folder=folder.path.absolute().parent, output=top.output, run=top.run, experiments=built, notes=tuple(notes)
    )


def _validate_top_level(folder: Folder, scenario: str, composed: Tree, values: Tree) -> StudyFile:
    """Check each value by itself. Whether the scenario's values fit together is checked at each grid point."""
    tree = merged(_without(composed, ("experiment", OFFERED, *_GROUPS)), values)
    if isinstance(tree.get("experiments"), str):
        tree["experiments"] = [tree["experiments"]]

    def source_of(key: str) -> str:
        return SOURCE if key in values else folder.source_of(key, scenario) or str(folder.path)

    try:
        return StudyFile.model_validate(tree)
    except ValidationError as error:
        if any(key_of(detail) != "scenario" for detail in error.errors()):
            raise explain(error, source_of) from None
    return StudyFile.model_validate(tree | {"scenario": {}})


def _suited(folder: Folder, name: str, composed: Tree, scenario: Scenario) -> list[str]:
    """The study of a scenario. If experiments were written for it, others join only where their sweeps act."""
    trees = {each: composed["experiment"][each] for each in folder.experiments}
    its_own = [each for each, tree in trees.items() if folder.builds_on(name, tree.get("needs_scenario"))]

    def joins(each: str, tree: Tree) -> bool:
        if tree.get("needs_scenario") or not folder.holds(folder.experiments[each]):
            return False
        swept = (value for key, value in under("axes", tree).items() if key.endswith(".keys"))
        keys = [str(key) for value in swept for key in (value if isinstance(value, list) else [value])]
        return _needs_site(tree) == _has_site(composed) and not (its_own and any(map(scenario.why_unused, keys)))

    return [each for each, tree in trees.items() if each in its_own or joins(each, tree)]


def _choose(folder: Folder, wanted: Sequence[str], given: Overrides) -> list[str]:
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


def _build(folder: Folder, scenario: str, composed: Tree, name: str, given: Overrides) -> Experiment:
    own, specific = composed["experiment"][name], given.experiments.get(name, {})
    path = str(folder.experiments[name].path)
    passed_over = [key for key in (*composed, *StudyFile.model_fields) if key not in (*Settings.model_fields, *_GROUPS)]
    if specific.get("kind", own.get("kind")) == "convergence":
        passed_over += [*ALWAYS_IN_CONVERGENCE, "design"]
    shared, general = _without(composed, passed_over), _without(given.study, passed_over)
    if not _has_site(composed):
        # A stray site key must not turn the paper's scenario into a site.
        if _has_site(own):
            raise InputError(f"{path}: sets scenario.site keys, so it needs the line `needs_site: true`")
        general, specific = _without(general, ["scenario.site"]), _without(specific, ["scenario.site"])
    swept: Tree = {}

    def source_of(key: str) -> str:
        if under(key, specific):
            return f"{SOURCE} of experiment.{name}"
        return SOURCE if key in general or under(key, swept) else folder.source_of(key, scenario, name) or path

    _check_axis_names(own, specific, name)
    # Taken out of the experiment's file, a key falls back on the study's value.
    removed = {key: value for key, value in specific.items() if value is REMOVED}
    values = general | {key: value for key, value in specific.items() if key not in removed}
    sweeps = {key: value for key, value in under("scenario", values).items() if isinstance(value, Sweep)}
    tree = _without(merged({"scenario": {}}, shared, merged(own, removed), _without(values, sweeps)), _GROUPS)
    if not isinstance(tree["scenario"], dict):
        raise InputError(f"{source_of('scenario')}: scenario: must be a section with keys of its own")
    if sweeps:
        axes = tree.get("axes")
        has_axes = isinstance(axes, dict) and any(axes.values())
        swept |= axes_for(sweeps, outline_experiment(name, tree, source_of).axes if has_axes else {})
        tree = merged(tree, swept, under("axes", values))

    outline = outline_experiment(name, tree, source_of)
    choices = Choices(folder, composed[OFFERED], tree, (shared, own), (general, specific), given.added, source_of)
    designs, channels = choices.designs(outline.designs), choices.channels()
    chosen = {"designs": tuple(designs), "design_specs": designs, "channels": channels}
    if channels.kind != "paper":
        chosen["outage"] = outline.outage.model_copy(update={"errors": "ball"})
    return finish_experiment(outline.model_copy(update=chosen), tree["scenario"], source_of)


def _check_axis_names(own: Tree, specific: Tree, name: str) -> None:
    axes = own["axes"] if isinstance(own.get("axes"), dict) else {}
    for axis in (key.split(".")[1] for key in specific if key.startswith("axes.")):
        if axis not in axes and f"axes.{axis}.keys" not in specific:
            raise InputError(f"{SOURCE} of experiment.{name}: {unknown('axis', axis, axes)} (a new axis needs keys)")


def _suit_channels(
    experiments: dict[str, Experiment], composed: Tree, given: Overrides
) -> tuple[dict[str, Experiment], list[str]]:
    """Of a whole study on other channels than the paper's, leave out what nobody asked for and they cannot serve."""
    kept, notes = {}, []
    for name, experiment in experiments.items():
        designs = effects.unsuited_designs(experiment)
        rest = {design: spec for design, spec in experiment.design_specs.items() if design not in designs}
        if (
            experiment.channels.kind == "paper"
            or name in given.experiments
            or "channels" in composed["experiment"][name]
        ):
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


def _without(tree: Tree, sections: Sequence[str] | Tree) -> Tree:
    return {key: value for key, value in tree.items() if not any(f"{key}.".startswith(f"{s}.") for s in sections)}


def _has_site(tree: Tree) -> bool:
    return isinstance(tree.get("scenario"), dict) and tree["scenario"].get("site") is not None


def _needs_site(experiment: Tree) -> bool:
    return experiment.get("needs_site") is True
