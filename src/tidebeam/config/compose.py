"""Files and overrides to a validated Study.

A key takes the last of: the schema's default, the scenario's file, config.yaml, the experiment's file, an override,
an override of that one experiment. An axis stands above them all. An override that an experiment cannot honour is
noted, and one that none can honour is an error.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from pydantic import ValidationError

from tidebeam.config.experiments import build_experiment, why_unused
from tidebeam.config.folder import Folder
from tidebeam.config.keys import Tree, leaves, merged, unknown
from tidebeam.config.layout import StudyFile, explain, key_of
from tidebeam.config.overrides import SOURCE, Overrides, parse_overrides
from tidebeam.config.schema import Experiment, Settings, Study
from tidebeam.errors import InputError

SITE_SCENARIO = "site"


def load_study(conf_dir: Path, overrides: Sequence[str] = (), experiments: Sequence[str] = ()) -> Study:
    """Compose and validate every grid point of the named experiments; with no names, of all that suit the scenario."""
    folder = Folder(Path(conf_dir))
    given = parse_overrides(overrides, folder.experiments)
    chosen_scenario = given.scenario if given.scenario is not None else folder.default_scenario
    composed = cache(lambda scenario: folder.compose(scenario, given.study))

    def scenario_for(name: str) -> str:
        if not _needs_site(composed(chosen_scenario), name) or _has_site(composed(chosen_scenario)):
            return chosen_scenario
        if given.scenario is not None:
            raise InputError(f"experiment {name} needs a scenario with a site, and {given.scenario} has none")
        return SITE_SCENARIO

    top = _validate_top_level(folder, chosen_scenario, composed(chosen_scenario), given)
    names = _choose(folder, composed(chosen_scenario), [*experiments] or top.experiments, given)
    if experiments and set(given.study.get("experiments") or names) != set(names):
        raise InputError("name the experiments either as arguments or with experiments=, not both")
    built = {name: _build(folder, scenario_for(name), composed(scenario_for(name)), name, given) for name in names}
    notes = [*_check_overrides(built, given), *_note_caps(built, given), *_note_unused_values(folder, built)]
    return Study(output=top.output, run=top.run, experiments=built, notes=tuple(notes))


def _validate_top_level(folder: Folder, scenario: str, composed: Tree, given: Overrides) -> StudyFile:
    """Check each value by itself. Whether the scenario's values fit together is checked at each grid point."""
    tree = merged({key: value for key, value in composed.items() if key != "experiment"}, given.study)
    if isinstance(tree.get("experiments"), str):
        tree["experiments"] = [tree["experiments"]]

    def source_of(key: str) -> str:
        return SOURCE if key in given.study else folder.source_of(key, scenario) or str(folder.path)

    try:
        return StudyFile.model_validate(tree)
    except ValidationError as error:
        if any(key_of(detail) != "scenario" for detail in error.errors()):
            raise explain(error, source_of) from None
    return StudyFile.model_validate(tree | {"scenario": {}})


def _choose(folder: Folder, composed: Tree, named: Sequence[str] | None, given: Overrides) -> list[str]:
    suited = [name for name in folder.experiments if _needs_site(composed, name) == _has_site(composed)]
    names = list(dict.fromkeys(named or suited))
    if not names:
        raise InputError(f"{folder.path / 'experiment'} has no experiment for this scenario")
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
    shared = {key: value for key, value in composed.items() if key in Settings.model_fields}
    general = {key: value for key, value in given.study.items() if key.split(".")[0] in Settings.model_fields}
    if specific.get("kind", own.get("kind")) == "convergence":
        shared.pop("designs", None)
        general.pop("designs", None)
    if not _has_site(composed):
        # A stray site key must not turn the paper's scenario into a site.
        if _has_site(own):
            raise InputError(f"{path}: sets scenario.site keys, so it needs the line `needs_site: true`")
        general, specific = (
            {key: value for key, value in values.items() if not key.startswith("scenario.site")}
            for values in (general, specific)
        )

    def source_of(key: str) -> str:
        if any(f"{leaf}.".startswith(f"{key}.") for leaf in specific):
            return f"{SOURCE} of experiment.{name}"
        return SOURCE if key in general else folder.source_of(key, scenario, name) or path

    tree = merged({"scenario": {}}, shared, own, general, specific)
    if not isinstance(tree["scenario"], dict):
        raise InputError(f"{source_of('scenario')}: scenario: must be a section with keys of its own")
    axes = own["axes"] if isinstance(own.get("axes"), dict) else {}
    for axis in (key.split(".")[1] for key in specific if key.startswith("axes.")):
        if axis not in axes and f"axes.{axis}.keys" not in specific:
            raise InputError(f"{SOURCE} of experiment.{name}: {unknown('axis', axis, axes)} (a new axis needs keys)")
    return build_experiment(name, tree, source_of)


def _check_overrides(experiments: dict[str, Experiment], given: Overrides) -> list[str]:
    """Refuse an override that changes nothing, and note one that some experiments pass over."""
    for name, values in given.experiments.items():
        for key in values:
            if reason := _why_passed_over(experiments[name], key):
                raise InputError(f"{SOURCE} experiment.{name}.{key} has no effect: {reason}")
    notes = []
    for key in given.study:
        reasons = {name: why for name, each in experiments.items() if (why := _why_passed_over(each, key))}
        if not reasons:
            continue
        example = next(iter(reasons.values()))
        if len(reasons) == len(experiments):
            raise InputError(f"{SOURCE} {key} has no effect on any experiment being run: {example}")
        notes.append(f"{key} does not apply to {', '.join(reasons)}: {example}")
    return notes


def _why_passed_over(experiment: Experiment, key: str) -> str | None:
    if key == "designs" and experiment.kind == "convergence":
        return "a convergence experiment always follows the design robust"
    for name, axis in experiment.axes.items():
        if key in axis.keys:
            change = f"experiment.{experiment.name}.axes.{name}.values=[...]"
            return f"{experiment.name} sweeps it; change the sweep with {change}"
    if key.startswith("scenario.") and experiment.scenario.why_unused(key):
        return why_unused(key, [scenario for _, scenario in experiment.points()])
    return None


def _note_caps(experiments: dict[str, Experiment], given: Overrides) -> list[str]:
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


def _note_unused_values(folder: Folder, experiments: dict[str, Experiment]) -> list[str]:
    return [
        f"{key} in {folder.experiments[name].path} has no effect: {reason}"
        for name, experiment in experiments.items()
        for key, _ in leaves(folder.experiments[name].tree)
        if key.startswith("scenario.") and (reason := _why_passed_over(experiment, key))
    ]


def _has_site(tree: Tree) -> bool:
    return isinstance(tree.get("scenario"), dict) and tree["scenario"].get("site") is not None


def _needs_site(composed: Tree, name: str) -> bool:
    return composed["experiment"][name].get("needs_site") is True
