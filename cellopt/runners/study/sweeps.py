"""Curves of the objective and the time against a setting, option or size that a study varies."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cellopt.runners.paper.labels import joined, spelt
from cellopt.runners.paper.plots import bound_key, log_ticks, styles
from cellopt.runners.pictures.canvas import legend_below, literal, paper_figure, plain_numbers
from cellopt.runners.study.naming import Specs, configurations, variations
from cellopt.runners.study.store import FAILURES

_LOGARITHMIC_RANGE = 50
_MOST_LINES = 10


def sweep_figures(runs: pd.DataFrame, specs: Specs) -> Iterator[tuple[str, Any]]:
    """A named figure for each swept setting and instance. `specs` are those of the runs, which share a problem."""
    # Instances of one name, with other data under the same settings, stay apart.
    turn = runs.groupby(["instance", "settings"])["instance_hash"].transform(lambda each: pd.factorize(each)[0])
    runs = runs.assign(turn=turn)
    if len(pieces := runs[runs["size"].notna()]):
        rest = [_as_its_whole(spec) for spec in specs if spec.get("subset")]
        yield from _figures("size", pieces.assign(instance=pieces["whole"]), list(pieces["size"]), rest)
    for section, key in _swept(specs):
        having = [key in spec[section] for spec in specs]
        own, values = runs[having], [spec[section][key] for spec in specs if key in spec[section]]
        rest = [
            {**spec, section: {name: value for name, value in spec[section].items() if name != key}}
            for spec in specs
            if key in spec[section]
        ]
        yield from _figures(key, own, values, rest)


def _as_its_whole(spec: Mapping[str, Any]) -> Mapping[str, Any]:
    """Pieces that differ only in where they lie are one point of a curve, as a method's seeds are."""
    return {**spec, "instance": spec["whole"], "settings": {**spec["settings"], "tight": spec["subset"]["tight"]}}


def _figures(key: str, runs: pd.DataFrame, values: Sequence[Any], rest: Specs) -> Iterator[tuple[str, Any]]:
    """Each run has one of the `values` of `key`, and `rest` holds its spec without that."""
    goals, varied = ["bound" if spec["goal"] == "bound" else "" for spec in rest], variations(rest)
    runs = runs.assign(tick=list(map(spelt, values)), varied=varied, line=joined(goals, configurations(rest), varied))
    for (instance, namesake), points in runs.groupby(["instance", "turn"], sort=False):
        points = points[points.groupby("line")["tick"].transform("nunique") > 1]
        crowded = points["line"].nunique() > _MOST_LINES
        for detail, part in points.groupby("varied", sort=False) if crowded else [("", points)]:
            title = " ".join(filter(None, (instance, f"({namesake + 1})" if namesake else "", detail)))
            if part[["objective", "bound"]].notna().any(axis=None):
                yield f"{key} {title}", _curves(part, key, title)


def _swept(specs: Specs) -> Iterator[tuple[str, str]]:
    """Words for a method's setting or option name rival methods, so only numbers give a curve there."""
    for section in ("settings", "method_settings", "options"):
        for key in dict.fromkeys(key for spec in specs for key in spec[section]):
            values = [spec[section][key] for spec in specs if key in spec[section]]
            if len({spelt(each) for each in values if section == "settings" or type(each) in (int, float)}) > 1:
                yield section, key


def _curves(runs: pd.DataFrame, key: str, title: str) -> Any:
    """The mean over the seeds, with a band from the least to the greatest."""
    figure, (value, effort) = paper_figure(2.9, columns=2)
    ticks = runs["tick"].unique()
    places = pd.Series(pd.to_numeric(ticks, errors="coerce"), ticks, dtype=float)
    numeric = bool(np.isfinite(places).all())
    places = places if numeric else pd.Series(range(len(ticks)), ticks, dtype=float)
    runs = runs.assign(
        x=runs["tick"].map(places),
        bound=runs["bound"].mask(runs["flagged"]),
        seconds=runs["seconds"].mask(runs["status"].isin(FAILURES)),
    )
    style = styles(list(runs["line"].unique()))
    lines: dict[str, Any] = {}
    keys: dict[str, Any] = {}
    for name, own in runs.groupby("line", sort=False):
        at = own.groupby("x")
        for axes, column in ((effort, "seconds"), (value, "objective")):
            [lines[name]] = axes.plot(at[column].mean(), **style[name])
            least, most = at[column].min(), at[column].max()
            axes.fill_between(least.index, least, most, color=style[name]["color"], alpha=0.15, linewidth=0)
        if (own["bound"].notna() & (own["status"] != "optimal")).any():
            value.plot(at["bound"].mean(), "--", **{**style[name], "linewidth": 1, "markersize": 3})
            keys |= bound_key()
    if len(hopeless := runs.loc[(runs["status"] == "infeasible") & ~runs["flagged"], "x"].unique()):
        top = value.get_xaxis_transform()
        [keys["infeasible"]] = value.plot(hopeless, np.ones(len(hopeless)), "kx", transform=top, clip_on=False)
    for axes in (value, effort):
        _label_places(axes, places, numeric)
        axes.set(xlabel=literal(key))
    value.set(ylabel="objective")
    plain_numbers(value)
    effort.set(ylabel="seconds", ylim=(0, 1.1 * runs["seconds"].max() or 1))
    figure.suptitle(literal(title, 60), fontsize="medium")
    legend_below(figure, lines | keys)
    return figure


def _label_places(axes: Any, places: pd.Series, numeric: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    # Both panels span every value, also one at which no run has a plan.
    axes.update_datalim(np.column_stack([places, np.ones(len(places))]), updatey=False)
    axes.autoscale_view(scaley=False)
    if not numeric:
        slanted = sum(map(len, places.index)) > 24
        turned = {"rotation": 30, "ha": "right"} if slanted else {}
        axes.set_xticks(places, [literal(tick, 20) for tick in places.index], **turned)
    elif 0 < _LOGARITHMIC_RANGE * places.min() <= places.max():
        log_ticks(axes)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=bool((places % 1 == 0).all())))
