"""meson-python's build backend, with a copy of the README that PyPI can show.

PyPI has none of the repository's other files, so relative links and pictures break there. With
`Repository` set under `[project.urls]` in pyproject.toml, the copy points to the release's tag.
Without it, the copy names the files that it would link to, and leaves the pictures out.
"""

import re
import tomllib
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[1]
_CODE_OR_RELATIVE_LINK = re.compile(
    r"^```.*?^```|`[^`]*`|(?P<picture>!?)\[(?P<text>[^][]*)\]\((?![a-z]+:|#)(?P<path>[^)\s]+)\)",
    re.MULTILINE | re.DOTALL,
)


def for_pypi(readme: str, repository: str | None, tag: str) -> str:
    def rewritten(found: re.Match[str]) -> str:
        picture, text, path = found.group("picture", "text", "path")
        if path is None:
            return found[0]
        if repository:
            view = "raw" if picture else "blob"
            return f"{picture}[{text}]({repository.rstrip('/')}/{view}/{tag}/{path})"
        if picture:
            return ""
        file = path.partition("#")[0]
        return f"`{file}`" if text.strip("`") == file else f"{text} (`{file}`)"

    return _CODE_OR_RELATIVE_LINK.sub(rewritten, readme)


def write_readme(root: Path) -> None:
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    version = re.findall(r"\bversion: '(.+)'", (root / "meson.build").read_text("utf-8"))[0]
    repository = project.get("urls", {}).get("Repository")
    text = for_pypi((root / "README.md").read_text("utf-8"), repository, f"v{version}")
    copy = root / project["readme"]
    copy.parent.mkdir(exist_ok=True)
    copy.write_text(text, "utf-8")


def __getattr__(hook: str) -> Any:
    """Every hook is meson-python's own, and finds the copy up to date."""
    if hook.startswith("_"):
        raise AttributeError(hook)
    import mesonpy

    write_readme(_ROOT)
    return getattr(mesonpy, hook)
