import shutil

import pytest
from harness import ROOT, SMALL, jobs_for, missing_shards, plan_study
from hypothesis import given, settings
from hypothesis import strategies as st

from tidebeam.config.compose import load_study
from tidebeam.errors import InputError
from tidebeam.pipeline import fingerprint
from tidebeam.pipeline.plan import make_plan
from tidebeam.pipeline.stock import Shard, cover, cut

shards = st.builds(lambda start, size: Shard("old", start, start + size), st.integers(0, 60), st.integers(1, 20))


@settings(derandomize=True, deadline=None, database=None)
@given(draws=st.integers(1, 60), existing=st.lists(shards, max_size=8), size=st.integers(1, 20))
def test_new_shards_hold_exactly_the_missing_draws(draws, existing, size):
    used, gaps = cover(draws, existing)
    new = [piece for gap in gaps for piece in cut(gap, size)]
    missing = set(range(draws)).difference(*(range(shard.start, shard.stop) for shard in existing))
    assert [draw for piece in new for draw in piece] == sorted(missing)
    assert all(0 < len(piece) <= size for piece in new)
    assert set(range(draws)) <= missing.union(*(range(shard.start, shard.stop) for shard in used))
    assert cover(draws, existing + [Shard("new", piece.start, piece.stop) for piece in new])[1] == []


def keys(plan):
    return {name: list(planned.design_keys.values()) for name, planned in plan.experiments.items()}


@pytest.fixture(scope="module")
def default(tmp_path_factory):
    return plan_study(tmp_path_factory.mktemp("default"))


@pytest.mark.parametrize(
    "override",
    [
        "draws=7",
        "slow_draws=50",
        "convergence_draws=9",
        "run.shard_draws=3",
        "experiment.outage.title=Other",
        "font=Serif",
        "design.robust.label=Other",
        "experiment.outage.axes.rate.symbol=r",
    ],
)
def test_counts_and_labels_keep_the_shards(default, override, tmp_path):
    assert keys(plan_study(tmp_path, override)) == keys(default)


@pytest.mark.parametrize(
    "override",
    ["seed=1", "method=penalty", "time_limit_s=5", "outage.samples=7", "store_beams=true", "scenario=as_printed"],
)
def test_settings_that_decide_numbers_change_every_key(default, override, tmp_path):
    changed = keys(plan_study(tmp_path, override))
    assert all(set(changed[name]).isdisjoint(old) for name, old in keys(default).items())


def test_a_setting_changes_only_the_experiments_that_it_reaches(default, tmp_path):
    def changed_by(override):
        plan = plan_study(tmp_path, override)
        return {
            name for name, old in default.experiments.items() if plan.experiments[name].fingerprint != old.fingerprint
        }

    sweeping = {"shore_antennas", "shore_aperture", "everyday"}
    assert changed_by("experiment.storm.seed=4") == {"storm"}
    assert changed_by("scenario.shore.antennas=12") == set(default.experiments) - sweeping


@pytest.mark.parametrize("draws", [200, 2000, 100_000])
def test_a_sweep_is_tens_or_hundreds_of_jobs(draws, tmp_path):
    assert 10 <= len(missing_shards(plan_study(tmp_path, f"draws={draws}"))) < 1000


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A copy of the source, which the fingerprints are taken of."""
    copy = shutil.copytree(ROOT / "src/tidebeam", tmp_path / "package", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(fingerprint, "_PACKAGE", copy)
    return copy


def edit(path):
    path.write_text(path.read_text(encoding="utf-8") + "\nEDITED = True\n", encoding="utf-8")


@pytest.mark.parametrize(
    ("source", "numerical"),
    [
        ("beamforming/engine/__init__.py", True),
        ("channel/propagation.py", True),
        ("experiment/outage.py", True),
        ("readers/channels.py", True),
        ("report/figures.py", False),
        ("site/extract.py", False),
        ("cli.py", False),
    ],
)
def test_only_numerical_code_changes_the_keys(package, source, numerical, tmp_path):
    before = keys(plan_study(tmp_path, *SMALL))
    edit(package / source)
    assert (keys(plan_study(tmp_path, *SMALL)) != before) == numerical


def test_a_library_version_changes_the_keys(tmp_path, monkeypatch):
    before, version = keys(plan_study(tmp_path, *SMALL)), fingerprint.metadata.version
    monkeypatch.setattr(fingerprint.metadata, "version", lambda name: "0.0" if name == "scs" else version(name))
    assert keys(plan_study(tmp_path, *SMALL)) != before


def test_a_queued_job_refuses_code_that_was_edited_since_the_plan(package, tmp_path):
    plan = plan_study(tmp_path, *SMALL, "draws=1")
    (shard,) = missing_shards(plan)
    edit(package / "channel/propagation.py")
    with pytest.raises(InputError, match="changed after this run was planned"):
        jobs_for(plan).shard(str(shard), "1")
    assert not shard.exists()


@pytest.fixture
def ships(tmp_path):
    return shutil.copyfile(ROOT / "src/tidebeam/readers/example/synthetic_vessels.csv", tmp_path / "ships.csv")


def test_a_site_is_keyed_by_its_files_contents(ships, tmp_path):
    def planned():
        return plan_study(tmp_path, "scenario=site", f"scenario.site.vessels.path={ships}")

    first = planned()
    ships.touch()
    assert keys(planned()) == keys(first)
    ships.write_bytes(ships.read_bytes() + b"\n")
    assert keys(planned()) != keys(first)
    assert planned().site_path("site") != first.site_path("site")
    with pytest.raises(InputError, match=r"ships\.csv changed after this run was planned"):
        jobs_for(first).site(str(first.site_path("site")))


def test_a_damaged_site_extract_is_made_again(tmp_path):
    extract = plan_study(tmp_path, "scenario=site").site_path("site")
    extract.parent.mkdir(parents=True)
    extract.write_bytes(b"\x89HDF")
    assert not plan_study(tmp_path, "scenario=site").site_path("site").exists()
    assert extract.exists()  # A plan is made without the folder's lock.


def test_a_missing_site_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.csv: No such file"):
        plan_study(tmp_path, "scenario=site", "scenario.site.vessels.path=nowhere.csv")


def test_a_run_on_few_cores_is_cut_finely_enough_to_keep_them_busy(tmp_path):
    study = load_study(ROOT / "conf", ["experiments=storm", f"output={tmp_path}"])
    assert len(missing_shards(make_plan(study, cores=4))) >= 16 > len(missing_shards(make_plan(study)))
