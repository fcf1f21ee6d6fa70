"""A panel that is flat, or shows only rounding noise, is better said in a sentence."""

import numpy as np

from tidebeam.report.panels import Curve, Panel, grouped, names_of
from tidebeam.report.summary import TIE_DB
from tidebeam.report.words import count_range, listed, number_range

# In percent: outage under the first or over the second looks like none or like all.
_HARDLY_EVER, _NEARLY_ALWAYS = 0.1, 99.0


def or_sentence(panel: Panel) -> Panel:
    """The panel, with its sentence if one says it all."""
    if panel.failures:
        return panel
    if not panel.shown:
        return panel.as_sentence(f"{panel.title}: no point has enough feasible draws for a finite value.")
    if panel.kind == "share" and all(_is_flat(curve) for curve in panel.shown):
        return panel.as_sentence(_share_sentence(panel))
    if panel.kind == "small_share" and all(_is_extreme(curve) for curve in panel.shown):
        return panel.as_sentence(_outage_sentence(panel))
    if panel.kind == "difference" and all(_is_noise(curve) for curve in panel.curves):
        return panel.as_sentence(
            f"{panel.meaning}: within {TIE_DB} dB of zero, the solver's tolerance, at every point."
        )
    return panel


def _is_flat(curve: Curve) -> bool:
    return bool((curve.value == 100).all() or (curve.value == 0).all())


def _is_extreme(curve: Curve) -> bool:
    percent = curve.value[curve.drawn]
    return bool((percent < _HARDLY_EVER).all() or (percent >= _NEARLY_ALWAYS).all())


def _is_noise(curve: Curve) -> bool:
    return not (np.abs(curve.value) > TIE_DB).any()


def _draws(curves: list[Curve]) -> str:
    counts = count_range(np.concatenate([curve.draws[curve.drawn] for curve in curves]))
    return f"{counts} draw{'' if counts == '1' else 's'}"


def _for(curves: list[Curve], panel: Panel) -> str:
    return "" if len(curves) == len(panel.curves) else f" for {listed(names_of(curves, panel.curves))}"


def _share_sentence(panel: Panel) -> str:
    groups = grouped(panel.shown, lambda curve: f"{curve.value[0]:.0f}%")
    parts = [f"{share} of {_draws(curves)}{_for(curves, panel)}" for share, curves in groups.items()]
    return f"{panel.title}, at every point: {'; '.join(parts)}."


def _outage_sentence(panel: Panel) -> str:
    groups = grouped(panel.shown, lambda curve: curve.design if curve.value[curve.drawn].any() else "")
    parts = []
    for design, curves in groups.items():
        percent = np.concatenate([curve.value[curve.drawn] for curve in curves])
        seen = f"{number_range(percent)}%" if design else f"none seen in {_draws(curves)}"
        parts.append(seen + _for(curves, panel))
    return f"{panel.title}: {'; '.join(parts)}."
