"""A page of HTML that needs no other file. All text is escaped here, and only here."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from typing import Any, NamedTuple

from .._util.optional import import_extra

# It forbids scripts and requests, whatever a name in the data might hold.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Text(NamedTuple):
    text: str
    style: str = ""  # "lead", "note" or "omitted"

    def html(self) -> str:
        return f'<p class="{self.style}">{_text(self.text)}</p>'


class Points(NamedTuple):
    items: Sequence[str]
    style: str = ""  # or "caution"

    def html(self) -> str:
        return f'<ul class="{self.style}">{_each("li", self.items)}</ul>' * bool(self.items)


class Code(NamedTuple):
    lines: Sequence[str]

    def html(self) -> str:
        return f"<pre><code>{chr(10).join(map(_text, self.lines))}</code></pre>"


class Table(NamedTuple):
    """The first cell of each row names it."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    style: str = "figures"  # or "words"

    def html(self) -> str:
        head = f"<thead><tr>{_each('th', self.header)}</tr></thead>" * bool(self.header)
        body = "".join(
            f'<tr><th scope="row"><span>{_text(name)}</span></th>{_each("td", cells)}</tr>'
            for name, *cells in self.rows
        )
        caption = f"<caption>{_text(self.caption)}</caption>" * bool(self.caption)
        table = f'<table class="{self.style}">{caption}{head}<tbody>{body}</tbody></table>'
        return f'<div class="scroll">{table}</div>'


class Picture(NamedTuple):
    """Its legend is HTML, which wraps on a phone and has every alphabet."""

    svg: bytes
    description: str
    title: str = ""
    legend: Sequence[tuple[str, str]] = ()  # names and colours

    def html(self) -> str:
        source = f"data:image/svg+xml;base64,{base64.b64encode(self.svg).decode()}"
        keys = "".join(
            f'<span><i style="border-color: {escape(color)}"></i>{_text(name)}</span> '
            for name, color in self.legend
        )
        caption = f"<figcaption>{_text(self.title)}{keys}</figcaption>" * bool(self.title or keys)
        return f'<figure>{caption}<img src="{source}" alt="{_text(self.description)}"></figure>'


class Gallery(NamedTuple):
    pictures: Sequence[Picture]

    def html(self) -> str:
        return f'<div class="gallery">{"".join(each.html() for each in self.pictures)}</div>'


Block = Text | Points | Code | Table | Picture | Gallery


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]

    def html(self) -> str:
        body = "\n".join(block.html() for block in self.blocks)
        return f"<section>\n<h2>{_text(self.title)}</h2>\n{body}\n</section>"


def as_svg(figure: Any) -> bytes:
    """The same figure always gives the same bytes."""
    image = io.BytesIO()
    with import_extra("matplotlib", "plot").rc_context({"svg.hashsalt": "shapehaz"}):
        figure.savefig(
            image, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type", "Format"))
        )
    return image.getvalue()


def as_page(title: str, subtitle: str, sections: Iterable[Section]) -> bytes:
    style = resources.files(__package__).joinpath("page.css").read_text("utf-8")
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<title>{_text(title)}</title>\n<link rel="icon" href="data:,">',
        f"<style>\n{style}</style>\n</head>\n<body>\n<main>",
        f"<h1>{_text(title)}</h1>\n{Text(subtitle, 'note').html()}",
        *(section.html() for section in sections),
        "</main>\n</body>\n</html>\n",
    ]
    return "\n".join(lines).encode()


def _text(text: str) -> str:
    """Control characters, such as one that reverses the text after it, are spelt out."""
    return escape("".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text))


def _each(tag: str, cells: Iterable[str]) -> str:
    return "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells)
