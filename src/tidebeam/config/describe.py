"""The configuration as text, for `tidebeam list` and `--cfg job`."""

import textwrap
from pathlib import Path

import yaml

from tidebeam.config.folder import OFFERED, File, Folder
from tidebeam.config.keys import Tree, leaves, merged
from tidebeam.config.schema import TARGET, Experiment, Study

_OWN_KEYS = ("title", "kind", "axes")


def listing(conf_dir: Path) -> str:
    """What a folder offers, each with a line about it."""
    folder = Folder(Path(conf_dir))
    composed = folder.compose(folder.default_scenario, {})
    groups = {
        "Experiments (tidebeam run NAME ...)": {
            name: _about_experiment(composed["experiment"][name], folder.holds(file))
            for name, file in folder.experiments.items()
        },
        "Scenarios (scenario=NAME)": {name: _first_sentence(file) for name, file in folder.scenarios.items()},
        "Designs (designs=NAME,...)": {
            name: composed[OFFERED]["design"][name].get("label", "") for name in folder.designs
        },
        "Channels (channels=NAME)": {name: _first_sentence(file) for name, file in folder.channels.items()},
    }
    width = max(len(name) for group in groups.values() for name in group)
    return "\n\n".join(
        "\n".join([heading, *(f"  {name:{width}}  {about}".rstrip() for name, about in group.items())])
        for heading, group in groups.items()
    )


def as_yaml(study: Study) -> str:
    """Every key as it is resolved. What the experiments share is at the top; swept keys are only under their axes."""
    keys = {name: dict(leaves(_as_written(experiment))) for name, experiment in study.experiments.items()}
    shared = {
        key: value
        for key, value in next(iter(keys.values())).items()
        if key.split(".")[0] not in _OWN_KEYS and all(key in each and each[key] == value for each in keys.values())
    }
    own = {
        name: merged({key: value for key, value in each.items() if key not in shared}) for name, each in keys.items()
    }
    tree = merged({"output": study.output, "experiments": list(keys), "run": study.run.model_dump()}, shared)
    for each in (tree, *own.values()):
        if "design" in each:
            each["design"] = {name.replace("/", "."): spec for name, spec in each["design"].items()}
    return yaml.dump(tree | {"experiment": own}, Dumper=_Dumper, sort_keys=False, allow_unicode=True).rstrip("\n")


class _Dumper(yaml.SafeDumper):
    """Writes each list on one line, and in full each time."""

    def ignore_aliases(self, data: object) -> bool:
        return True


_Dumper.add_representer(list, lambda dumper, items: dumper.represent_sequence(dumper.DEFAULT_SEQUENCE_TAG, items, True))


def _as_written(experiment: Experiment) -> Tree:
    tree = experiment.model_dump(mode="json", exclude={"name", "design_specs", "channels"})
    channels = experiment.channels
    tree["channels"] = {
        "paper": channels.name,
        "file": {"path": channels.path},
        "function": {TARGET: channels.target, **channels.arguments},
    }[channels.kind]
    # A dot in a design's name, from a swept value, must not make a section.
    tree["design"] = {
        name.replace(".", "/"): spec.model_dump(exclude={"name", "file"})
        for name, spec in experiment.design_specs.items()
    }
    swept = {key for axis in experiment.axes.values() for key in axis.keys}
    return {key: value for key, value in leaves(tree) if key not in swept}


def _about_experiment(tree: Tree, in_folder: bool) -> str:
    axes = tree["axes"] if isinstance(tree.get("axes"), dict) else {}
    facts = [" × ".join(name for name, axis in axes.items() if axis)]
    if tree.get("needs_scenario"):
        facts.append(f"scenario {tree['needs_scenario']}")
    elif tree.get("needs_site"):
        facts.append("at a site")
    if not in_folder:
        facts.append("not in this conf/, so run only by name")
    return f"{tree.get('title') or ''} ({'; '.join(facts)})".strip()


def _first_sentence(file: File) -> str:
    return textwrap.shorten(file.comment.split(". ")[0].removesuffix("."), 90, placeholder=" …")
