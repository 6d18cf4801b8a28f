"""A page of HTML that needs no other file, or its plain text. All text is escaped here alone."""

import base64
import io
import re
import textwrap
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from typing import Any, NamedTuple

from .._util.optional import import_extra

# It forbids scripts and requests, whatever a name in the data might hold.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_FONTS = b"text, tspan { font-family: Inter, system-ui, sans-serif !important }"
_JOINERS = "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"  # which Persian and Hindi spell with
_MOST_COLUMNS = 4  # that fit a phone. A wider table becomes a list there.
_WIDTH = 88

Legend = Sequence[tuple[str, str]]  # names and colours


class Text(NamedTuple):
    text: str
    style: str = ""  # "note", "omitted" or "heading"

    def html(self) -> str:
        if self.style == "heading":
            return f"<h3>{_text(self.text)}</h3>"
        return f"<p{_class(self.style)}>{_text(self.text)}</p>" * bool(self.text)

    def plain(self) -> str:
        return _wrapped(self.text)


class Points(NamedTuple):
    items: Sequence[str]

    def html(self) -> str:
        return f"<ul>{_each('li', self.items)}</ul>" * bool(self.items)

    def plain(self) -> str:
        return "\n".join(_wrapped(f"- {item}", "  ") for item in self.items)


class Code(NamedTuple):
    lines: Sequence[str]

    def html(self) -> str:
        return f"<pre><code>{escape(self.plain())}</code></pre>"

    def plain(self) -> str:
        return "\n".join(map(readable, self.lines))


class Table(NamedTuple):
    """The first cell of each row names it. A figure's second line is its interval."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    style: str = "figures"  # or "words"; with "one", for a single column of figures

    def html(self) -> str:
        is_wide = len(self.header) > (2 if self.style == "words" else _MOST_COLUMNS)
        labels = [f' data-label="{_attribute(x)}"' * is_wide for x in self.header[1:]]
        body = "".join(
            f'<tr><th scope="row">{_text(name)}</th>'
            + "".join(map(_cell, cells, labels or [""] * len(cells)))
            + "</tr>"
            for name, *cells in self.rows
        )
        head = f"<thead><tr>{_each('th', self.header)}</tr></thead>" * bool(self.header)
        caption = f"<caption>{_text(self.caption)}</caption>" * bool(self.caption)
        style = _class(self.style + " wide" * is_wide)
        return f"<table{style}>{caption}{head}<tbody>{body}</tbody></table>" * bool(self.rows)

    def plain(self) -> str:
        rows = [
            [readable(cell.replace("\n", " ")) for cell in row]
            for row in filter(None, [self.header, *self.rows])
        ]
        if self.style == "words":
            lines = [_wrapped(f"{name}: {' '.join(rest)}", "  ") for name, *rest in self.rows]
        else:
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join(filter(None, [_wrapped(self.caption), *lines]))


class Picture(NamedTuple):
    """Its legend is HTML, which wraps on a phone."""

    svg: bytes
    description: str
    title: str = ""
    legend: Legend = ()

    def html(self) -> str:
        source = f"data:image/svg+xml;base64,{base64.b64encode(self.svg).decode()}"
        image = f'<img src="{source}" alt="{_attribute(self.description)}">'
        return f"<figure>{_caption(self.title, self.legend)}{image}</figure>"

    def plain(self) -> str:
        return _wrapped(f"[{f'{self.title}: ' * bool(self.title)}{self.description}]")


class Gallery(NamedTuple):
    pictures: Sequence[Picture]
    title: str = ""
    legend: Legend = ()

    def html(self) -> str:
        panels = "".join(each.html() for each in self.pictures)
        caption = _caption(self.title, self.legend)
        style = _class("gallery" + " pairs" * (len(self.pictures) in (1, 2, 4)))
        return f'<figure class="panels">{caption}<div{style}>{panels}</div></figure>'

    def plain(self) -> str:
        return "\n".join(each.plain() for each in self.pictures)


Block = Text | Points | Code | Table | Picture | Gallery


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]
    style: str = ""  # "brief" or "care"

    def html(self) -> str:
        body = "\n".join(block.html() for block in self.blocks)
        return f"<section{_class(self.style)}>\n<h2>{_text(self.title)}</h2>\n{body}\n</section>"

    def plain(self) -> str:
        parts = [f"{self.title}\n{'-' * len(self.title)}", *(x.plain() for x in self.blocks)]
        return "\n\n".join(filter(None, parts))


class Page(NamedTuple):
    title: str
    subtitle: str
    sections: Sequence[Section]
    footer: str

    def html(self) -> str:
        style = resources.files(__package__).joinpath("page.css").read_text("utf-8")
        lines = [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<title>{_attribute(self.title)}</title>\n<link rel="icon" href="data:,">',
            f"<style>\n{style}</style>\n</head>\n<body>\n<main>",
            f"<header>\n<h1>{_text(self.title)}</h1>\n{Text(self.subtitle).html()}\n</header>",
            *(section.html() for section in self.sections),
            f"<footer>{_text(self.footer)}</footer>\n</main>\n</body>\n</html>\n",
        ]
        return "\n".join(lines)

    def plain(self) -> str:
        head = f"{readable(self.title)}\n{self.subtitle}"
        return "\n\n".join([head, *(section.plain() for section in self.sections), self.footer])


def as_svg(figure: Any) -> bytes:
    """Text stays text, so the viewer's fonts draw any script. The same figure, the same bytes."""
    image, settings = io.BytesIO(), {"svg.hashsalt": "shapehaz", "svg.fonttype": "none"}
    with import_extra("matplotlib", "plot").rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(
            image, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type", "Format"))
        )
    return image.getvalue().replace(b"</style>", _FONTS + b"</style>", 1)


def readable(text: str, longest: int | None = None) -> str:
    """Spell out control characters, such as one that reverses the text after it."""
    if not text.isprintable():
        text = "".join(
            c
            if c.isprintable() or c in _JOINERS or unicodedata.category(c) == "Zs"
            else ascii(c)[1:-1]
            for c in text
        )
    return text if longest is None or len(text) <= longest else f"{text[: longest - 1]}…"


def _attribute(text: str) -> str:
    return escape(readable(text))


def _text(text: str) -> str:
    """A quoted name that runs from right to left must not take the figures beside it along."""
    shown = _attribute(re.sub(r"\bp ([=<]) ", "p\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}", text))
    if not shown.isascii() and {"R", "AL"} & set(map(unicodedata.bidirectional, shown)):
        return re.sub("“([^”]*)”", r"“<bdi>\1</bdi>”", shown)
    return shown


def _cell(text: str, label: str) -> str:
    figure, _, interval = text.partition("\n")
    return (
        f"<td{label}>{_text(figure)}{f' <small>{_text(interval)}</small>' * bool(interval)}</td>"
    )


def _caption(title: str, legend: Legend) -> str:
    keys = "".join(
        f'<span><i style="border-color: {escape(color)}"></i><bdi>{_text(name)}</bdi></span> '
        for name, color in legend
    )
    heading = f"<strong>{_text(title)}</strong> " * bool(title)
    return f"<figcaption>{heading}{keys}</figcaption>" * bool(heading or keys)


def _class(style: str) -> str:
    return f' class="{style}"' * bool(style)


def _each(tag: str, cells: Iterable[str]) -> str:
    return "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells)


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(readable(text), _WIDTH, subsequent_indent=indent, break_on_hyphens=False)
