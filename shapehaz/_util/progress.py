"""How far a long call has come: a bar if it is given ``progress=True``, or the command's line.

A public call chooses the display, and the loops below it report to that through the context. So
a solver takes no option for it, and pays one look-up for each step when nothing is shown.
"""

import sys
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

from .optional import import_extra

P = ParamSpec("P")
T = TypeVar("T")

_REDRAW_SECONDS = 0.1


class _Display(ABC):
    """It counts a solver's steps, until a loop of known length takes over."""

    def __init__(self) -> None:
        self.total: int | None = None
        self.is_in_loop = False
        self.owner = threading.get_ident()
        self.undrawn: deque[int] = deque()

    @abstractmethod
    def restart(self, unit: str) -> None: ...

    @abstractmethod
    def draw(self, count: int) -> None: ...

    def advance(self, count: int) -> None:
        """Any thread may count, but only the caller's draws.

        Ctrl-C or an error in a drawing leaves tqdm's lock held, which would stop any other.
        """
        self.undrawn.append(count)
        if threading.get_ident() == self.owner:
            self.draw(sum(self.undrawn.popleft() for _ in range(len(self.undrawn))))


class _Bar(_Display):
    def __init__(self) -> None:
        super().__init__()
        tqdm = import_extra("tqdm.auto", "progress").tqdm
        self.bar = tqdm(unit="step", miniters=0, mininterval=_REDRAW_SECONDS, smoothing=0)

    def restart(self, unit: str) -> None:
        self.bar.unit = unit
        self.bar.reset(self.total)

    def draw(self, count: int) -> None:
        self.bar.update(count)


class _Line(_Display):
    def __init__(self, doing: str) -> None:
        super().__init__()
        self.doing, self.unit, self.done, self.drawn = doing, "step", 0, time.monotonic()

    def restart(self, unit: str) -> None:
        self.unit, self.done = unit, 0

    def draw(self, count: int) -> None:
        self.done += count
        if time.monotonic() - self.drawn >= _REDRAW_SECONDS:
            self.drawn = time.monotonic()
            of_total = f" of {self.total:,}" if self.total else ""
            _write_line(f"{self.doing}, {self.unit} {self.done:,}{of_total}")


_display: ContextVar[_Display | None] = ContextVar("progress", default=None)


@contextmanager
def progress_bar(is_wanted: bool) -> Iterator[None]:
    """Show the progress of whatever runs inside, as one bar."""
    if not is_wanted or isinstance(_display.get(), _Bar):
        yield
        return
    display = _Bar()
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
        display.bar.close()


def offers_progress(function: Callable[P, T]) -> Callable[P, T]:
    """Serve a function's keyword-only argument ``progress``."""

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        if not kwargs.get("progress"):
            return function(*args, **kwargs)
        with progress_bar(True):
            return function(*args, **kwargs)

    return call


def count_step() -> None:
    """Report a solver's step. Under a loop of known length it only keeps the clock running."""
    if (display := _display.get()) is not None:
        display.advance(int(display.total is None))


@contextmanager
def counting(unit: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that counts so many more as done, from any thread.

    Of nested loops only the outermost is shown.
    """
    display = _display.get()
    if display is None or display.is_in_loop or not total:
        yield lambda count: None
        return
    display.total, display.is_in_loop = total, True
    display.undrawn.clear()
    display.restart(unit)
    try:
        yield display.advance
        display.advance(0)  # for what other threads counted last
    finally:
        display.is_in_loop = False


def tracked(unit: str, items: Collection[T]) -> Iterator[T]:
    """Yield the items, and count each as done when the next is asked for."""
    with counting(unit, len(items)) as advance:
        for item in items:
            yield item
            advance(1)


def show(doing: str) -> None:
    """Name the stage that starts, on the bar or else on a terminal. With no text, end the last."""
    if isinstance(display := _display.get(), _Bar):
        if doing:
            display.total = display.bar.total = None
            display.bar.set_description_str(doing, refresh=False)
            display.restart("step")
    elif sys.stderr is not None and sys.stderr.isatty():
        _display.set(_Line(doing) if doing else None)
        _write_line(doing)


def counted(doing: str, items: Collection[T]) -> Iterator[T]:
    """Yield the groups, as a stage for each."""
    for number, item in enumerate(items, 1):
        show(doing if len(items) == 1 else f"{doing}, group {number} of {len(items)}")
        yield item


def _write_line(text: str) -> None:
    print(f"\r{text and f'shapehaz: {text}...':79.79}\r", end="", file=sys.stderr, flush=True)
