"""`make docs` checks the links between pages. These are the ones that lead into the manual."""

import re
from pathlib import Path

from markdown import Markdown

ROOT = Path(__file__).parents[2]
SOURCES = ("fslp_rt", "plant_sim", "benchmarks", "configs", "docker", "examples")
TEXT = (".py", ".toml", ".txt", ".yaml", ".st", ".js")


def anchors(page):
    html = Markdown(extensions=["toc", "fenced_code"]).convert(page.read_text())
    return re.findall(r'<h\d id="([^"]+)"', html)


def test_every_link_of_the_readme_leads_somewhere():
    links = re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", (ROOT / "README.md").read_text())
    assert links
    for path, anchor in links:
        assert (ROOT / path).is_file(), path
        assert not anchor or anchor in anchors(ROOT / path), (path, anchor)


def test_every_page_that_the_source_cites_exists():
    files = [path for name in SOURCES for path in (ROOT / name).rglob("*") if path.suffix in TEXT]
    cited = {page for path in files for page in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
    assert cited
    assert [page for page in cited if not (ROOT / page).is_file()] == []


def test_the_home_page_leads_to_every_other():
    docs = ROOT / "docs"
    linked = set(re.findall(r"\]\(([\w/-]+\.md)", (docs / "index.md").read_text()))
    assert linked | {"index.md"} == {str(page.relative_to(docs)) for page in docs.rglob("*.md")}
