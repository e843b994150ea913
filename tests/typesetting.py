"""LaTeX itself says whether a table fits."""

import re
import shutil
import subprocess

import pytest


def overfull(folder, tables, size="10pt"):
    """Set the files in an article with no package, and return LaTeX's complaints of too wide or too high a box."""
    if not shutil.which("pdflatex"):
        pytest.skip("LaTeX is not installed (Debian's texlive-latex-base)")
    body = "\n\n\\bigskip\n".join(rf"\input{{{table.relative_to(folder).as_posix()}}}" for table in tables)
    (folder / "paper.tex").write_text(rf"\documentclass[{size}]{{article}}\begin{{document}}{body}\end{{document}}")
    line = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True, errors="replace", timeout=200)
    assert done.returncode == 0, done.stdout
    return re.findall("Overfull.*", done.stdout)
