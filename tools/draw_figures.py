"""Take the screenshot of the report. The manual's own examples draw its other pictures."""

import subprocess
import tempfile
from pathlib import Path

from matplotlib.image import imread, imsave

from shapehaz._cli import main

IMAGES = Path(__file__).parents[1] / "docs" / "images"
_FOLD = 919  # pixels of the report that are shown


def report() -> None:
    """Put the top of the page and its survival side by side. This needs Chromium."""
    with tempfile.TemporaryDirectory() as folder:
        main(["report", "--example", "gbsg", "--by", "group", "--out", f"{folder}/page.html"])
        page = Path(folder, "page.html").read_text("utf-8")
        head, *sections = page.split("<section")
        survival = next(text for text in sections if "<h2>Survival" in text)
        bare = "<style>header { display: none } h2 { margin-top: 0; border: 0 }</style>"
        Path(folder, "rest.html").write_text(f"{head}{bare}<section{survival}", "utf-8")
        style = "width: 690px; height: 2000px; border: 0; flex: none"
        halves = "".join(
            f'<iframe src="{x}.html" style="{style}"></iframe>' for x in ("page", "rest")
        )
        Path(folder, "both.html").write_text(f'<body style="margin: 0; display: flex">{halves}')
        flags = f"--headless --no-sandbox --hide-scrollbars --window-size=1380,{_FOLD + 200}"
        target = f"--screenshot={folder}/both.png", Path(folder, "both.html").as_uri()
        subprocess.run(["chromium", *flags.split(), *target], check=True, capture_output=True)
        imsave(IMAGES / "report.png", imread(f"{folder}/both.png")[:_FOLD])


if __name__ == "__main__":
    report()
