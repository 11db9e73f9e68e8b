from urllib.parse import unquote, urlsplit

import pytest

from support import REPOSITORY
from support.manual import PAGES, anchors, links


def broken_links(page):
    for link in links(page):
        parts = urlsplit(link)
        if parts.scheme:
            continue
        target = page.parent / unquote(parts.path) if parts.path else page
        if not target.exists() or (parts.fragment and unquote(parts.fragment) not in anchors(target)):
            yield link


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    assert list(broken_links(REPOSITORY / page)) == []


def test_the_readme_lists_every_page():
    listed = {link.partition("#")[0] for link in links(REPOSITORY / "README.md")}
    assert set(PAGES) - listed == {"README.md"}


def test_a_missing_file_picture_or_heading_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("## `[[a.b]]` c\n\n| x |\n|---|\n| [1](#ab-c) [2](page.md#d) [3](other.md) ![4](plot.png) |\n")
    assert list(broken_links(page)) == ["page.md#d", "other.md", "plot.png"]
