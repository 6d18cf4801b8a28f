"""Where the tests find their files."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
TESTS, DOCS = ROOT / "tests", ROOT / "docs"
DATA = DOCS / "data"  # the real studies, which the manual's examples read too
