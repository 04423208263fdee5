"""Plotly figures from wide tables: one column for the horizontal axis, and one for each series.

Columns NAME_low and NAME_high, where a table has them, are drawn as an interval around NAME. In a
`unit`, "{scale}" stands for "million" or "billion", and "%" at its start shows shares as percentages.
"""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from dynsim.report.wording import label, scale_of

INK = "#1c2530"
# Okabe and Ito's colours, which colour-blind readers can tell apart, then two more.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#7a7f87", "#6b4c9a", "#8c6d31")
LOSS_TO_GAIN = ("#b34700", "#f0b285", "#dde2e7", "#8fc4e3", "#005c91")

Series = Sequence[str] | Mapping[str, str]
"""Columns, or columns with their labels."""


@dataclass(frozen=True)
class Chart:
    """A plotly figure, with the data that it shows and the unit of its values."""

    figure: dict[str, Any]
    data: pd.DataFrame
    unit: str


def lines(
    table: pd.DataFrame,
    x: str,
    series: Series | None,
    unit: str,
    *,
    colours: Sequence[str] = COLOURS,
    dotted: Sequence[str] = (),
    zero: bool = False,
    log_x: bool = False,
    fan: float | None = None,
) -> Chart:
    """A line chart. `zero` makes the vertical axis include zero.

    With `fan`, only the first series has its interval drawn, with a darker band of that share of its width.
    """
    plot = _Plot(table, x, series, unit)
    traces: list[dict[str, Any]] = []
    for (name, trace), colour in zip(plot.traces().items(), cycle(colours)):
        widths = [1.0] if fan is None else [1.0, fan] * (not traces)
        for width in widths:
            if not (bounds := plot.bounds(name, width)):
                break
            known = np.isfinite(bounds[0])
            places = np.asarray(trace["x"])[known].tolist()
            traces.append(
                {
                    "x": places + places[::-1],
                    "y": _numbers(np.concatenate([bounds[0][known], bounds[1][known][::-1]])),
                    "mode": "none",
                    "fill": "toself",
                    "fillcolor": f"{colour}30",
                    "legendgroup": name,
                    "showlegend": False,
                    "hoverinfo": "skip",
                }
            )
        line = {"color": colour, "width": 2, "dash": "dot" if name in dotted else "solid"}
        traces.append(trace | {"mode": "lines" if len(table) > 12 else "lines+markers", "line": line})
    axis: dict[str, Any] = {"type": "log", "tickformat": ",d"} if log_x else {"tickformat": "d"}
    if len(table) <= 8:
        axis["tickvals"] = table[x].tolist()
    return plot.chart(traces, axis, {"rangemode": "tozero" if zero else "normal"})


def bars(
    table: pd.DataFrame,
    x: str,
    series: Series | None,
    unit: str,
    *,
    colours: Sequence[str] = COLOURS,
    stacked: bool = False,
    sideways: bool = False,
) -> Chart:
    """A bar chart. Bars may lie `sideways`, so that long labels have room on a phone."""
    plot = _Plot(table, x, series, unit)
    traces = []
    for (name, trace), colour in zip(plot.traces().items(), cycle(colours)):
        traces.append(trace | {"type": "bar", "marker": {"color": colour, "line": {"width": 0}}})
        if (bounds := plot.bounds(name)) and not stacked:
            half = _numbers((bounds[1] - bounds[0]) / 2)
            traces[-1]["error_y"] = {"array": half, "color": INK, "thickness": 1, "width": 2}
    axis: dict[str, Any] = {"tickformat": "d"}
    if len(table) <= 12 or table[x].dtype.kind not in "if":
        axis = {"type": "category", "tickangle": 0 if len(table) <= 6 else "auto"}
    chart = plot.chart(traces, axis, {}, barmode="relative" if stacked else "group")
    return _turned(chart) if sideways else chart


def _turned(chart: Chart) -> Chart:
    layout = chart.figure["layout"]
    swaps = {"x": "y", "y": "x", "error_y": "error_x"}
    traces = [
        {swaps.get(k, k): v for k, v in trace.items()} | {"orientation": "h"}
        for trace in chart.figure["data"]
    ]
    axes = {"xaxis": layout["yaxis"], "yaxis": layout["xaxis"] | {"autorange": "reversed"}}
    figure = {"data": traces, "layout": layout | axes | {"hovermode": "y unified", "height": 380}}
    return Chart(figure, chart.data, chart.unit)


class _Plot:
    def __init__(self, table: pd.DataFrame, x: str, series: Series | None, unit: str) -> None:
        if series is None:
            series = [name for name in table if name != x and not name.endswith(("_low", "_high"))]
        labels = dict(series) if isinstance(series, Mapping) else {name: label(name) for name in series}
        self.labels = {name: text for name, text in labels.items() if table[name].notna().any()} or labels
        names = [name + end for name in self.labels for end in ("", "_low", "_high") if name + end in table]
        self.x = x
        self.table = table[[x, *names]]
        size, word = scale_of(table[list(self.labels)].abs().max()) if "{scale}" in unit else (1.0, "")
        self.size = 0.01 if unit.startswith(("%", "Percentage")) else size
        self.unit = unit.replace("{scale}", word)

    def traces(self) -> dict[str, dict[str, Any]]:
        # Plotly reads tags in names and in categories.
        places = [_wrapped(x) if isinstance(x, str) else x for x in self.table[self.x].tolist()]
        return {
            name: {"x": places, "y": _numbers(self._values(name)), "name": _plain(text), "legendgroup": name}
            for name, text in self.labels.items()
        }

    def bounds(self, name: str, width: float = 1.0) -> tuple[Any, Any] | None:
        if f"{name}_low" not in self.table:
            return None
        low, middle, high = (self._values(name + end) for end in ("_low", "", "_high"))
        return middle + width * (low - middle), middle + width * (high - middle)

    def chart(self, traces: list[Any], x_axis: dict[str, Any], y_axis: dict[str, Any], **more: Any) -> Chart:
        both = {"automargin": True, "fixedrange": True, "ticklabelstandoff": 4}
        title = "" if self.x in ("year", "group", "born") else _plain(label(self.x))
        layout = {
            "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
            "margin": {"l": 44, "r": 14, "t": 10, "b": 30},
            "height": 380 if sum(map(len, self.labels.values())) > 75 else 320,  # Room for a long legend.
            "hovermode": "x unified",
            "showlegend": len(self.labels) > 1,
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
            "xaxis": both
            | {"title": {"text": title, "font": {"size": 13}}, "showgrid": False, "zeroline": False}
            | x_axis,
            "yaxis": both
            | {
                "gridcolor": "#e6eaee",
                "zerolinecolor": "#7a7f87",
                "tickformat": ",~r",
                "hoverformat": ",.4~r",
            }
            | y_axis,
        }
        return Chart({"data": traces, "layout": layout | more}, self.table, self.unit)

    def _values(self, name: str) -> Any:
        return self.table[name].to_numpy(np.float64) / self.size


def _numbers(values: Any) -> list[float | None]:
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in values]


def _plain(text: str) -> str:
    return escape(text, quote=False)


def _wrapped(text: str) -> str:
    return "<br>".join(map(_plain, textwrap.wrap(text, 13)))
