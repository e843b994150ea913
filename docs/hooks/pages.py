"""The pages are written to be read in the repository. This gives the site what they link to outside docs/."""

import os
import re
from pathlib import Path

from mkdocs.structure.files import File

from cellopt.runners.registry import shipped_problems

DOCS = Path(__file__).resolve().parent.parent
ROOT = DOCS.parent
TOP_PAGES = {ROOT / "README.md": "index.md", ROOT / "CONTRIBUTING.md": "contributing.md"}
# Code is matched first, so that nothing in it is taken for a link.
LINK = re.compile(r"```.*?```|`[^`\n]*`|(?<=\]\()(?!https?:)(?P<target>[^)#\s]+)", re.S)


def on_config(config):
    sections = {title: pages for entry in config.nav if isinstance(entry, dict) for title, pages in entry.items()}
    for path in sorted(DOCS.rglob("*.md")):
        name = path.relative_to(DOCS).as_posix()
        if repr(name) not in repr(config.nav):
            is_problem = path.stem in shipped_problems()
            section = "Reference" if path.parent.name == "reference" else "Problems" if is_problem else "Guide"
            sections[section].append(name)


def on_files(files, config):
    pages = [*TOP_PAGES, *DOCS.rglob("*.md")]
    links = [(page, found["target"]) for page in pages for found in LINK.finditer(page.read_text("utf-8"))]
    linked = {(page.parent / target).resolve() for page, target in links if target}
    for path in sorted(linked | set(TOP_PAGES)):
        if path.exists() and not path.is_relative_to(DOCS):
            files.append(File.generated(config, _place(path), content=_shown(path)))
    return files


def on_page_markdown(markdown, page, **_):
    name = page.file.src_uri
    folder = ROOT if name in TOP_PAGES.values() else (DOCS / name).parent

    def relink(found):
        if not found["target"]:
            return found[0]
        return Path(os.path.relpath(_place((folder / found["target"]).resolve()), Path(name).parent)).as_posix()

    return LINK.sub(relink, markdown)


def _place(path):
    """Where a file of the repository is in the site."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return TOP_PAGES.get(path) or f"source/{path.relative_to(ROOT).as_posix()}" + ".md" * (path.suffix != ".ipynb")


def _shown(path):
    text = "\n".join(sorted(os.listdir(path))) if path.is_dir() else path.read_text("utf-8")
    if path in TOP_PAGES or path.suffix == ".ipynb":
        return text
    return f"---\nsearch: {{exclude: true}}\n---\n# {path.relative_to(ROOT)}\n\n````{path.suffix[1:]}\n{text}\n````\n"
