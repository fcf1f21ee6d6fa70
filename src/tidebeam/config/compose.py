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
from tidebeam.config.schema import Experiment, Settings, Study
from tidebeam.config.selection import choose, has_site, scenario_for, suit_channels, suited
from tidebeam.errors import InputError

_GROUPS = ("design", "channels")


def load_study(conf_dir: Path, overrides: Sequence[str] = (), experiments: Sequence[str] = ()) -> Study:
    """Compose and validate every grid point of the named experiments; with no names, of all that suit the study."""
    folder = Folder(Path(conf_dir))
    given = parse_overrides(overrides, folder)
    chosen = given.scenario if given.scenario is not None else folder.default_scenario
    plain = {key: value for key, value in _without(given.study, _GROUPS).items() if not isinstance(value, Sweep)}
    composed = cache(lambda scenario: folder.compose(scenario, plain))

    top = _validate_top_level(folder, chosen, composed(chosen), plain)
    named = [*experiments] or top.experiments
    names = choose(folder, named or suited(folder, chosen, composed(chosen), top.scenario), given)
    if experiments and set(given.study.get("experiments") or names) != set(names):
        raise InputError("name the experiments either as arguments or with experiments=, not both")
    scenarios = {name: scenario_for(name, folder, chosen, composed, given) for name in names}
    built = {name: _build(folder, scenario, composed(scenario), name, given) for name, scenario in scenarios.items()}
    built, notes = (built, []) if named else suit_channels(built, composed(chosen), given)
    for experiment in built.values():
        effects.check_channels(experiment, given)
        effects.check_goal(experiment, given)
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


def _build(folder: Folder, scenario: str, composed: Tree, name: str, given: Overrides) -> Experiment:
    own, specific = composed["experiment"][name], given.experiments.get(name, {})
    path = str(folder.experiments[name].path)
    passed_over = [key for key in (*composed, *StudyFile.model_fields) if key not in (*Settings.model_fields, *_GROUPS)]
    if specific.get("kind", own.get("kind")) == "convergence":
        passed_over += [*ALWAYS_IN_CONVERGENCE, "design"]
    shared, general = _without(composed, passed_over), _without(given.study, passed_over)
    if not has_site(composed):
        # A stray site key must not turn the paper's scenario into a site.
        if has_site(own):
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


def _without(tree: Tree, sections: Sequence[str] | Tree) -> Tree:
    return {key: value for key, value in tree.items() if not any(f"{key}.".startswith(f"{s}.") for s in sections)}
