"""An MkDocs hook that puts the sample configs and programs into the site.

The pages link to them where they lie in a clone, so that the links work in the plain files too.
"""

import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_FOLDERS = ("configs", "examples")
_OUT_OF_DOCS = re.compile(rf"\]\(\.\./((?:\.\./)*(?:{'|'.join(_FOLDERS)})/)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.docs_dir).parent
    for folder in _FOLDERS:
        for suffix in ("toml", "py", "st"):
            for path in (root / folder).rglob(f"*.{suffix}"):
                name = path.relative_to(root).as_posix()
                files.append(File(name, str(root), config.site_dir, use_directory_urls=False))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return _OUT_OF_DOCS.sub(r"](\1", markdown)
