"""Writing files so that a failure leaves the old ones whole, and no copy behind."""

import errno
import os
import signal
import stat
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_FATAL_SIGNALS = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGXFSZ", "SIGXCPU", "SIGBREAK")


def replace_files(contents: Mapping[Path, bytes]) -> None:
    """Replace the files only once all of them are written in full. An error names its file."""
    with _signals_deferred(), ExitStack() as cleanup:
        try:
            drafts = {}
            for path, content in contents.items():
                drafts[path] = cleanup.enter_context(_Draft(path.resolve()))
                drafts[path].write(content)
            for path, draft in drafts.items():  # noqa: B007
                draft.publish()
        except OSError as error:
            raise OSError(error.errno, error.strerror or str(error), str(path)) from error


class _Draft:
    """The next content of a file. On Linux it has no name yet, so not even SIGKILL leaves it."""

    def __init__(self, target: Path) -> None:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            code = errno.EISDIR if target.is_dir() else errno.EACCES
            raise OSError(code, os.strerror(code))
        self.target, self.name = target, target.with_name(f".shapehaz-{os.urandom(16).hex()}")
        self.stream = _unnamed_file(target.parent) or self.name.open("xb")

    def __enter__(self) -> "_Draft":
        return self

    def __exit__(self, *details: object) -> None:
        with suppress(OSError):  # a failed write fails again as it is flushed
            self.stream.close()
        self.name.unlink(missing_ok=True)

    def write(self, content: bytes) -> None:
        if self.target.exists() and hasattr(os, "fchmod"):
            os.fchmod(self.stream.fileno(), stat.S_IMODE(self.target.stat().st_mode))
        self.stream.write(content)
        self.stream.flush()
        os.fsync(self.stream.fileno())

    def publish(self) -> None:
        if not self.name.exists():
            descriptor = self.stream.fileno()
            # Only with a descriptor for its folder does Python follow the link.
            os.link(f"/proc/self/fd/{descriptor}", self.name, src_dir_fd=descriptor)
        self.stream.close()
        os.replace(self.name, self.target)


def _unnamed_file(folder: Path) -> BinaryIO | None:
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):  # not every file system has them
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    return None


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Hold back the signals that would end the process at once. Only the main thread can."""
    numbers, received = [], []
    if threading.current_thread() is threading.main_thread():
        numbers = [getattr(signal, name) for name in _FATAL_SIGNALS if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, lambda number, frame: received.append(number))
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        for number in received:
            signal.raise_signal(number)
