"""Marks for tests that use awkward data on purpose. In any other test a warning is an error.

Where the warning is the point of the test, use `pytest.warns`.
"""

import pytest

allows_extrapolation = pytest.mark.filterwarnings("ignore::shapehaz.ExtrapolationWarning")
allows_poor_coverage = pytest.mark.filterwarnings("ignore::shapehaz.CoverageWarning")
allows_wrong_shape = pytest.mark.filterwarnings("ignore::shapehaz.ShapeWarning")
