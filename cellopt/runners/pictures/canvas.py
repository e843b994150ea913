"""What all figures share. Matplotlib is imported late, and pyplot never, so no display is needed."""

import base64
import io
import re
import textwrap
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cellopt.errors import InputError
from cellopt.instances.output import check_writable, replacing
from cellopt.runners.formatting import printable

PLAN_COLOUR, BOUND_COLOUR, MUTED_COLOUR = "#1f6fb2", "#d1642b", "#9aa3ab"
# In inches. At an article's text width, the labels of a figure so wide are 8 pt high.
PAPER_WIDTH = 6.0
_LEGEND_LETTERS = 84
_LEGEND_ROW_INCHES = 0.19
# A layer of more shapes than this is embedded as an image, or a map would take many megabytes.
_MOST_SHAPES = 3000
# Publishers refuse Type 3 fonts. With no date and fixed ids, the same figure gives the same file.
_VECTOR_STYLE: Any = {"pdf.fonttype": 42, "svg.hashsalt": "cellopt"}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {"Software": None}}


def new_figure(width: float = 8.0, height: float = 4.0, *, columns: int = 1) -> tuple[Any, Any]:
    """A figure and its axes: one, or an array of `columns`."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
    axes = figure.subplots(1, columns)
    for each in figure.axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def paper_figure(height: float, *, columns: int = 1) -> tuple[Any, list[Any]]:
    """A figure of a paper's width, and its axes."""
    figure, _ = new_figure(PAPER_WIDTH, height, columns=columns)
    figure.set_dpi(140)
    for axes in figure.axes:
        axes.grid(alpha=0.25)
    return figure, figure.axes


def legend_below(figure: Any, lines: Mapping[str, Any]) -> None:
    """A legend under the axes, in as many columns as fit. The figure grows to hold it."""
    labels = [textwrap.fill(literal(name), _LEGEND_LETTERS - 14) for name in lines]
    columns = max(min(_LEGEND_LETTERS // (max(map(len, labels)) + 8), len(labels)), 1)
    rows = -(-sum(label.count("\n") + 1 for label in labels) // columns)
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_INCHES * rows)
    place = {"loc": "outside lower center", "ncols": columns, "frameon": False, "fontsize": 9}
    # A label that starts with an underscore would be left out, so the texts are set afterwards.
    for text, label in zip(figure.legend(list(lines.values()), ["-"] * len(labels), **place).get_texts(), labels):
        text.set_text(label)


def plain_numbers(axes: Any) -> None:
    """Label the vertical axis with whole values, and not with an offset or a power of ten in its corner."""
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-5, 10))


def literal(text: str, longest: int = 120) -> str:
    """Users' text as a label: Matplotlib would read what stands between dollar signs as mathematics."""
    text = " ".join(printable(text).split())
    return (text if len(text) <= longest else text[: longest - 3] + "...").replace("$", r"\$")


def data_uri(figure: Any) -> str:
    return "data:image/png;base64," + base64.b64encode(_rendered(figure, "png")).decode()


def make_folder(folder: Path) -> None:
    """Make the folder if need be, and fail now if nothing can be written there."""
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot be written: {cause}") from None
    check_writable(folder / ".probe")


def write_figures(folder: Path, figures: Mapping[str, Any]) -> dict[str, str]:
    """Write each figure as NAME.pdf and NAME.svg, and return each title's NAME."""
    make_folder(folder)
    names: dict[str, str] = {}
    for title, figure in figures.items():
        name = stem = file_stem(title)
        while name in names.values():
            name = f"{stem}-{len(names) + 1}" if name == stem else f"{name}-2"
        names[title] = name
        for layer in (layer for axes in figure.axes for layer in axes.collections):
            if max(len(layer.get_paths()), len(layer.get_offsets())) > _MOST_SHAPES:
                layer.set_rasterized(True)
        for kind in ("pdf", "svg"):
            with replacing(folder / f"{name}.{kind}") as scratch:
                scratch.write_bytes(_rendered(figure, kind, dpi=300))
    return names


def file_stem(title: str) -> str:
    """A name that any file system and LaTeX take."""
    return re.sub(r"[^a-z0-9_]+", "-", title.lower().replace("'", "")).strip("-")[:80].rstrip("-") or "figure"


def _rendered(figure: Any, kind: str, **how: Any) -> bytes:
    from matplotlib import rc_context

    image = io.BytesIO()
    with warnings.catch_warnings(), rc_context(_VECTOR_STYLE):
        # The picture itself shows a box for each letter that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(image, format=kind, metadata=_UNDATED[kind], **how)
    return image.getvalue()
