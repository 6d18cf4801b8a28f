"""The README that PyPI gets has no link or picture that would break there."""

import re
import runpy
import shutil
import tomllib

import pytest
from support.folders import ROOT

BACKEND = runpy.run_path(ROOT / "tools" / "build_backend.py")
ADDRESS = "https://example.org/project"
SAMPLE = """\
![A plot](docs/plot.png)
See [the
guide](docs/guide.md#start), [LICENSE](LICENSE), [above](#top) and [this](https://example.org/).
`fit[cause](t)` is code.
```python
fits[0](t)
```
"""


def test_links_point_to_the_release_or_else_become_names():
    linked = SAMPLE.replace("(docs/plot", f"({ADDRESS}/raw/v1/docs/plot")
    for path in ("docs/guide", "LICENSE"):
        linked = linked.replace(f"({path}", f"({ADDRESS}/blob/v1/{path}")
    assert BACKEND["for_pypi"](SAMPLE, f"{ADDRESS}/", "v1") == linked
    named = "\nSee the\nguide (`docs/guide.md`), `LICENSE`, " + SAMPLE[SAMPLE.index("[above") :]
    assert BACKEND["for_pypi"](SAMPLE, None, "v1") == named


@pytest.mark.parametrize("address", [None, ADDRESS])
def test_pypis_renderer_finds_nothing_relative(tmp_path, address):
    render = pytest.importorskip("readme_renderer.markdown").render
    for name in ("README.md", "meson.build"):
        shutil.copy(ROOT / name, tmp_path)
    copy = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["readme"]
    setting = f"urls.Repository = '{address}'" if address else ""
    (tmp_path / "pyproject.toml").write_text(f"[project]\nreadme = '{copy}'\n{setting}", "utf-8")
    BACKEND["write_readme"](tmp_path)

    page = render((tmp_path / copy).read_text("utf-8"))
    targets = re.findall(r'(?:href|src)="([^"]*)"', page)
    assert [x for x in targets if not x.startswith(("https://", "#"))] == []
    own = [x.removeprefix(ADDRESS).split("/", 3)[3] for x in targets if x.startswith(ADDRESS)]
    assert bool(own) == ("<img" in page) == bool(address)
