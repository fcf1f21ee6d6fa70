"""A first run, as a terminal shows it."""

import os
import pty
import re
import threading
from contextlib import suppress

from harness import PATIENCE_S
from studies import NO_FIGURES, POINTS, RUN, wait_until

NOT_COMPILED = "import tidebeam.pipeline.machine\ntidebeam.pipeline.machine.engine_is_compiled = lambda *_: False"


def test_one_bar_with_the_time_left_is_drawn_and_then_cleared(study):
    study.add_to_snakefile(NOT_COMPILED)
    study.environment |= {"TERM": "xterm", "COLUMNS": "100"}
    ours, theirs = pty.openpty()
    screen = bytearray()

    def copy():
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                screen.extend(chunk)

    reader = threading.Thread(target=copy)
    study.close_gate(after_solves=2 * POINTS)
    command = (*RUN, "run.shard_draws=2", "-j", "1", *NO_FIGURES)
    with study.started(*command, stdout=theirs) as process:
        os.close(theirs)
        reader.start()
        wait_until(lambda: b" 4 of 12 solves" in screen, process)
        wait_until(lambda: b"Note: held up at the gate" in screen, process)
        study.move_gate(after_solves=4 * POINTS)
        wait_until(lambda: re.search(rb"%.*\| 8 of 12 solves, \d+ (s|min) left", screen), process)
        study.open_gate()
        assert process.wait(PATIENCE_S) == 0
    reader.join()
    os.close(ours)

    # What stays on the screen: each line's text after it was last cleared.
    lines = [line.rpartition("\r\033[K")[2] for line in screen.decode().split("\r\n") if line]
    lines = [line for line in lines if not line.startswith(("Using ", "Note: "))]
    assert [line.split()[0] for line in lines] == ["12", "Compiling", "12", "The"], lines
    assert "rule shard:" in study.snakemake_log()
