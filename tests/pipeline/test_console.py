import io
from types import SimpleNamespace

import pytest

from tidebeam.pipeline import console


@pytest.mark.parametrize(("seconds", "fewest", "most"), [(10, 0, 0), (600, 5, 12), (8 * 3600, 48, 60)])
def test_without_a_terminal_there_is_a_line_now_and_then(seconds, fewest, most, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr(console, "time", clock)
    screen = io.StringIO()
    shown = console.Console(screen, redraw=False)
    for now in range(seconds):
        clock.monotonic = lambda now=now: now
        shown.show_progress(now / seconds, "solves")
    assert fewest <= screen.getvalue().count("\n") <= most and "\r" not in screen.getvalue()


def test_a_message_goes_above_the_bar_once_and_the_bar_fits(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    screen = io.StringIO()
    shown = console.Console(screen, redraw=True)
    shown.show_progress(0.5, "a text that is too long for this terminal")
    shown.say("Note: once")
    shown.say("Note: once")
    bar = " 50% |############            | a text "
    assert screen.getvalue() == f"{bar}\r\033[KNote: once\n{bar}"


@pytest.mark.filterwarnings("error")
def test_a_share_that_rounding_takes_past_one_draws_a_full_bar():
    screen = io.StringIO()
    console.Console(screen, redraw=True).show_progress(1 + 2e-16, "done")
    assert screen.getvalue() == f"100% |{'#' * 24}| done"
