"""A line on the terminal that shows work going on. It is never drawn when standard error is a file or a pipe."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

_QUIET_SECONDS = 0.5
_ERASE = "\r\x1b[K"


@contextmanager
def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterator[Iterable[T]]:
    """Count the items as they pass. The line shows only while the next is awaited, so it never mixes with output."""
    if not sys.stderr.isatty():
        yield items
        return
    line = _ProgressLine(label, total)
    drawer = threading.Thread(target=line.draw_until_finished, daemon=True)
    drawer.start()
    try:
        yield line.count(items)
    finally:
        line.finished.set()
        drawer.join()
        line.erase()


class _ProgressLine:
    def __init__(self, label: str, total: int | None) -> None:
        self.finished = threading.Event()
        self._label, self._total = label, total
        self._lock = threading.Lock()
        self._done = 0
        self._waiting = self._drawn = False

    def count(self, items: Iterable[T]) -> Iterator[T]:
        self._waiting = True
        for item in items:
            self._done += 1
            self.erase()
            yield item
            self._waiting = True
        self.erase()

    def erase(self) -> None:
        with self._lock:
            if self._drawn:
                print(_ERASE, end="", file=sys.stderr, flush=True)
            self._waiting = self._drawn = False

    def draw_until_finished(self) -> None:
        start = time.monotonic()
        self.finished.wait(_QUIET_SECONDS)
        while not self.finished.wait(0.1):
            with self._lock:
                if self._waiting:
                    out_of = f" of {self._total:,}" if self._total else ""
                    text = f"{self._label}: {self._done:,}{out_of} done, {time.monotonic() - start:.0f} s"
                    # The cursor goes back to the margin, so that a warning from elsewhere starts there.
                    print(f"{_ERASE}{text}\r", end="", file=sys.stderr, flush=True)
                    self._drawn = True
