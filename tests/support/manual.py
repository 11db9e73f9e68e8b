"""The pages of the manual, parsed."""

import re
from functools import cache

from markdown_it import MarkdownIt

from support import REPOSITORY

PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in (REPOSITORY / "docs").glob("*.md"))]


def parse(path):
    return MarkdownIt("commonmark").enable("table").parse(path.read_text(encoding="utf-8"))


def links(path):
    """The target of every link and picture."""
    inline = (child for token in parse(path) for child in token.children or ())
    return [child.attrs.get("href") or child.attrs["src"] for child in inline if child.type in ("link_open", "image")]


@cache
def anchors(path):
    """The anchors that GitHub gives the headings."""
    tokens = parse(path)
    titles = (tokens[index + 1].content for index, token in enumerate(tokens) if token.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}
