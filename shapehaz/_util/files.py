"""Writing files so that a failure leaves the old ones whole."""

import errno
import os
import shutil
from collections.abc import Mapping
from pathlib import Path


def replace_files(contents: Mapping[Path, bytes]) -> None:
    """Replace the files only once all of them are written in full. An error names its file."""
    staged = {}
    try:
        for path, content in contents.items():
            target = path.resolve()
            if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
                code = errno.EISDIR if target.is_dir() else errno.EACCES
                raise OSError(code, os.strerror(code))
            staged[path] = draft = target.with_name(f".shapehaz-{os.urandom(16).hex()}")
            with draft.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
        for path, draft in staged.items():
            os.replace(draft, path.resolve())
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        for draft in staged.values():
            draft.unlink(missing_ok=True)
