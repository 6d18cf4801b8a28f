"""Where the manual's examples run."""

import contextlib
import os
import shutil

from support.folders import DATA, DOCS, ROOT


@contextlib.contextmanager
def readers_folder(folder):
    """Work in a folder with the manual's data. For `make figures`, keep the pictures drawn."""
    shutil.copytree(DATA, folder, dirs_exist_ok=True)
    with contextlib.chdir(folder):
        yield
    if os.environ.get("SHAPEHAZ_KEEP_FIGURES"):
        for picture in folder.glob("*.png"):
            if any(f"images/{picture.name}" in page.read_text("utf-8") for page in pages()):
                shutil.copy(picture, DOCS / "images")


def pages():
    return [ROOT / "README.md", *sorted(set(DOCS.rglob("*.md")) - set(DOCS.glob("_build/**/*")))]
