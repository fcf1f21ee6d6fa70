import base64
import html
import os
import re

import numpy as np
import pytest
from report import synthetic
from report.synthetic import FAILED, INFEASIBLE, NOT_RUN, result

from tidebeam.errors import InputError
from tidebeam.report.page import write_report

PICTURE = b"a picture drawn earlier"


def store(folder, dataset, picture=PICTURE):
    path = folder / f"{dataset.attrs['experiment']}.nc"
    dataset.to_netcdf(path)
    if picture:
        (folder / "figures").mkdir(exist_ok=True)
        (folder / "figures" / f"{path.stem}.png").write_bytes(picture)
        (folder / "figures" / f"{path.stem}.txt").write_text("Its caption.")
    return path


def report(folder, *paths):
    write_report(paths, folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def text_of(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def finding(page, key):
    return text_of(re.search(f'<tbody id="finding-{key}">(.*?)</tbody>', page, re.DOTALL)[1])


def pictures(page):
    return [base64.b64decode(data) for data in re.findall('src="data:image/png;base64,([^"]*)"', page)]


def test_a_partial_run_gives_a_partial_report_with_its_failing_claim(tmp_path):
    dataset = result("shore_antennas", {"antennas": [8, 12, 16]}, effect=lambda at: abs(at.antennas - 12) / 8)
    page = report(tmp_path, store(tmp_path, dataset))
    assert "holds only for antennas 8 to 12" in finding(page, "shore_antennas")
    assert "+0.50 dB +0.50 to +0.50 30 contradicted" in finding(page, "shore_antennas")
    assert "not tested Needs the experiment convergence" in finding(page, "convergence")
    assert "reconstruction" in finding(page, "wcpo")


def test_the_page_is_self_contained_and_repeatable(tmp_path):
    paths = [store(tmp_path, dataset) for dataset in (result(), synthetic.convergence(), synthetic.site())]
    page = report(tmp_path, *paths)
    assert pictures(page) == [PICTURE] * 3
    assert page.count("<figcaption>") == 3
    targets = re.findall('(?:src|href)="([^"]*)"', page)
    assert all(target.startswith("data:") or f'id="{target[1:]}"' in page for target in targets)
    assert "use synthetic ships and sea state" in page
    assert page == report(tmp_path, *paths)


@pytest.mark.parametrize("stale", [False, True])
def test_a_missing_or_older_picture_is_drawn_anew(tmp_path, stale):
    path = store(tmp_path, result(), PICTURE if stale else None)
    if stale:
        os.utime(tmp_path / "figures" / "example.png", (0, 0))
    assert pictures(report(tmp_path, path))[0].startswith(b"\x89PNG")


def test_counts_and_configuration(tmp_path):
    codes = [0] * 5 + [1] * 4 + [INFEASIBLE] * 3 + [FAILED] * 2 + [NOT_RUN]
    dataset = result("mixed", {"rate": [0.1]}, draws=15, status=lambda at: codes, seed=7)
    dataset = synthetic.with_reasons(dataset, ["higher_rank"] * 13 + ["time_limit"] * 2)
    dataset["fell_back"][..., :6] = 1
    text = text_of(report(tmp_path, *(store(tmp_path, each) for each in (result("a"), result("b"), dataset))))
    assert "mixed 14 5 4 3 2 1 1 6 engine 14" in text
    assert "all 194 185 4 3 2 1 1 6" in text
    assert "2 solves failed: 1 open, 1 out of time." in text
    assert "scenario.shore.antennas 8" in text
    assert "mixed axes.rate [0.1] draws 15 seed 7" in text


def test_the_page_leads_with_what_broke_and_counts_no_claim_that_cannot_fail(tmp_path):
    turning = result("shore_antennas", {"antennas": [8, 12, 16]}, effect=lambda at: abs(at.antennas - 12), draws=6)
    designs = ("robust", "robust_centered", "margin", "robust_arc", "wcpo")
    costs = result(
        "comparison",
        designs=designs,
        draws=6,
        effect=lambda at: at.rate + np.select([at.design == name for name in designs], [4, 2, 1, 0, 5]),
    )
    page = report(tmp_path, store(tmp_path, turning), store(tmp_path, costs))
    lead = text_of(page[page.index('<h2 id="found">') : page.index('<h2 id="findings">')])
    assert lead.startswith("What was found holds in part Power falls with the number of shore antennas")
    assert "contradicted at antennas 12 to 16" in lead
    assert "14 claims, 5 could fail: none seen: 1 holds in part: 1 not tested: 3 The other 9" in lead
    assert "0.1 +4.00 dB (+4.00 to +4.00) +2.00 dB (+2.00 to +2.00) +1.00 dB" in lead
    assert "none seen in 6" in finding(page, "robust_outage")
    assert re.search(r"by construction.*\+1\.00 dB", finding(page, "wcpo"))
    assert 'id="mismatches"' not in page


def test_results_made_under_other_settings_are_named_at_the_top(tmp_path):
    def with_users(dataset, users):
        return dataset.assign_attrs(config=dataset.attrs["config"].replace('"users": 4', f'"users": {users}'))

    # The shipped shore_tide sets 8 users itself.
    datasets = [
        result("a"),
        result("b"),
        result("c", seed=3),
        with_users(result("d"), 8),
        with_users(result("shore_tide"), 8),
    ]
    top = text_of(report(tmp_path, *(store(tmp_path, each) for each in datasets)).partition("<main>")[0])
    assert "c: seed is 3, against 0 in 4 others." in top
    assert "d: scenario.near_shore.users is 8, against 4" in top
    assert "shore_tide:" not in top


def test_the_reverse_questions_are_answered_at_the_top(tmp_path):
    rates = result("rates", {"users": [4, 6]})
    rates["max_rate"] = 0 * rates["total_power"] + 1.5
    page = report(tmp_path, store(tmp_path, rates), store(tmp_path, synthetic.admitted(result(draws=20))))
    lead = text_of(page.partition('<h2 id="findings">')[0])
    for phrase in ("1.5 bit/s/Hz", "own largest rate", "47.5%", "served ships only"):
        assert phrase in lead


def test_users_text_stays_text(tmp_path):
    markup = '"><b id=mine>{{ 1 + 1 }}'
    dataset = result(axes={"file": [markup, "b"], "rate": [0.1, 0.2]}, note=markup).assign_attrs(title=markup)
    page = report(tmp_path, store(tmp_path, dataset), store(tmp_path, synthetic.site()))
    assert "<b id=mine>" not in page
    assert "<ships>" not in page
    assert markup in text_of(page)
    assert "<ships>.csv" in text_of(page)


@pytest.mark.parametrize("status", [INFEASIBLE, FAILED])
def test_results_without_any_beams_support_no_claim(tmp_path, status):
    designs = ("robust", "robust_arc", "non_robust", "wcpo")
    datasets = [
        result("outage", designs=designs, status=lambda at: status),
        synthetic.convergence(status=lambda at: status),
    ]
    page = report(tmp_path, *(store(tmp_path, dataset) for dataset in datasets))
    for key in ("convergence", "rate", "robust_outage", "non_robust_outage", "wcpo", "arc_saving"):
        assert re.search("too few draws|by construction", finding(page, key))
        assert "supported" not in finding(page, key)
        assert "nan" not in finding(page, key).split()


def test_bad_input_leaves_the_last_report(tmp_path):
    path = store(tmp_path, result())
    page = report(tmp_path, path)
    with pytest.raises(InputError, match="second result"):
        report(tmp_path, path, path)
    with pytest.raises(InputError, match=r"absent\.nc"):
        report(tmp_path, tmp_path / "absent.nc")
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == page
