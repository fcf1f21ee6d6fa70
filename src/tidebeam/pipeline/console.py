"""What the user sees of a run: messages, each once, above one line of progress."""

import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from tidebeam.errors import InputError

# Without a terminal, the wait between lines of progress is half the time so far, within these limits.
SHORTEST_WAIT_S, LONGEST_WAIT_S = 15.0, 600.0
_BAR_CELLS = 24


@contextmanager
def plain_errors() -> Iterator[None]:
    """End the program on bad input or Ctrl-C, with a message and no traceback."""
    try:
        yield
    except InputError as error:
        raise SystemExit(f"Error: {error}") from None
    except KeyboardInterrupt:
        raise SystemExit(130) from None


class Console:
    def __init__(self, stream: TextIO, *, redraw: bool) -> None:
        """`redraw` keeps the progress on one line, which takes a terminal that nothing else writes to."""
        self._stream, self.redraw = stream, redraw
        self._said: set[str] = set()
        self._bar = ""
        self._lock = threading.Lock()
        self._started = self._last_line_at = time.monotonic()
        self._last_share = 0.0

    def say(self, message: str) -> None:
        with self._lock:
            if message and message not in self._said:
                self._said.add(message)
                self._write(f"{message}\n", self._bar)

    def show_progress(self, share: float, text: str) -> None:
        from tqdm import tqdm

        share = min(share, 1.0)  # A sum in another order can pass its total, and tqdm would warn on the screen.

        with self._lock:
            percent, now = f"{int(100 * share):3d}%", time.monotonic()
            if self.redraw:
                bar = tqdm.format_meter(share, 1, 0, bar_format=f"{{bar:{_BAR_CELLS}}}", ascii=self._is_ascii())
                self._write("", f"{percent} |{bar}| {text}"[: shutil.get_terminal_size().columns - 1])
                return
            wait = max((now - self._started) / 2, SHORTEST_WAIT_S) if share > self._last_share else LONGEST_WAIT_S
            if now - self._last_line_at >= min(wait, LONGEST_WAIT_S):
                self._last_line_at, self._last_share = now, share
                self._write(f"{percent} {text}\n", "")

    def hide_progress(self) -> None:
        with self._lock:
            self._write("", "")

    def _is_ascii(self) -> bool:
        return "utf" not in (self._stream.encoding or "").lower()

    def _write(self, lines: str, bar: str) -> None:
        # A terminal or a pipe that has gone must not end the run.
        with suppress(OSError):
            self._stream.write(("\r\033[K" if self._bar else "") + lines + bar)
            self._stream.flush()
        self._bar = bar
