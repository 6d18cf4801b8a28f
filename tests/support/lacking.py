"""A plugin that skips the tests that need a library named in SHAPEHAZ_LACKS.

`make platforms` loads it, since a new Python has no wheel of some libraries for months.
"""

import os
import sys

import pytest

_IMPORTED_AS = {"scikit-survival": "sksurv"}


class Skipper:
    def __init__(self, libraries):
        self.modules = {_IMPORTED_AS.get(name, name.replace("-", "_")) for name in libraries}

    def find_spec(self, name, path, target=None):
        if name in self.modules:
            pytest.skip(f"this platform lacks {name}", allow_module_level=True)


sys.meta_path.append(Skipper(os.environ.get("SHAPEHAZ_LACKS", "").split()))
