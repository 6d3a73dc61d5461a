"""Charts of a backtest and of the imbalance study."""

import plotly.graph_objects as go
import polars as pl
from plotly.subplots import make_subplots

from dame_models.uncertainty.backtest import Backtest
from dame_models.uncertainty.study import summarise_need
from schemas.settings import Settings

_COLOURS = {"histogram": "#777777", "mosaic": "#E69F00", "ensemble": "#009E73", "conformal": "#0072B2"}
_PANELS = {
    "missed_up_pct": "Missed upward, %",
    "missed_down_pct": "Missed downward, %",
    "mean_width_mw": "Mean width, MW",
    "pinball_loss_mw": "Pinball loss, MW",
}
_AXIS_TITLES = {"month": "Month", "hour": "Hour beginning, market time"}


def backtest_charts(result: Backtest, settings: Settings) -> dict[str, go.Figure]:
    return {
        "By month": _scores(result, "month", settings),
        "By hour": _scores(result, "hour", settings),
        "Requirements and the errors that followed": _bands(result, settings),
    }


def study_charts(quarters: pl.DataFrame) -> dict[str, go.Figure]:
    cells = summarise_need(quarters, "month", "hour")
    months = quarters["month"].unique().sort()
    return {
        "Need by hour": _need_by_hour(summarise_need(quarters, "hour")),
        "95th percentile by month and hour, MW": _heat_maps(cells, months, "p95_mw"),
        "95th percentile by month and hour, % of the forecast": _heat_maps(cells, months, "p95_pct"),
    }


def _scores(result: Backtest, by: str, settings: Settings) -> go.Figure:
    figure = make_subplots(2, 2, subplot_titles=list(_PANELS.values()), vertical_spacing=0.16)
    for (method,), rows in result.scores(by).group_by("method", maintain_order=True):
        for panel, column in enumerate(_PANELS):
            style = {
                "name": method,
                "legendgroup": method,
                "showlegend": not panel,
                "line_color": _COLOURS[str(method)],
            }
            trace = go.Scatter(x=rows[by].to_list(), y=rows[column].round(2).to_list(), mode="lines+markers", **style)
            figure.add_trace(trace, 1 + panel // 2, 1 + panel % 2)
    for side, claimed in enumerate((100 - settings.upper_percentile, settings.lower_percentile), start=1):
        figure.add_hline(claimed, row=1, col=side, line={"dash": "dot", "width": 1}, annotation_text="target")
    figure.update_xaxes(type="category").update_xaxes(title_text=_AXIS_TITLES[by], row=2)
    return _styled(figure.update_yaxes(rangemode="tozero"), 600)


def _bands(result: Backtest, settings: Settings) -> go.Figure:
    """Hourly, to keep the page small; it opens on the last fortnight."""
    hourly = (
        result.quarters.group_by("method", pl.col("interval_start").dt.truncate("1h"), maintain_order=True)
        .agg(pl.col("up_mw", "down_mw", "error_mw").mean().round(1))
        .with_columns(pl.col("interval_start").dt.convert_time_zone(settings.timezone).dt.strftime("%Y-%m-%d %H:%M"))
    )
    figure = go.Figure()
    for (method,), rows in hourly.group_by("method", maintain_order=True):
        style = {"name": method, "legendgroup": method, "line": {"color": _COLOURS[str(method)], "width": 1}}
        figure.add_scatter(x=rows["interval_start"].to_list(), y=rows["up_mw"].to_list(), **style)
        figure.add_scatter(
            x=rows["interval_start"].to_list(), y=(-rows["down_mw"]).to_list(), showlegend=False, **style
        )
    errors = hourly.unique("interval_start").sort("interval_start")
    times = errors["interval_start"].to_list()
    figure.add_scatter(
        x=times, y=errors["error_mw"].to_list(), name="net-load error", line={"color": "black", "width": 1}
    )
    figure.update_xaxes(range=[times[-14 * 24 :][0], times[-1]], rangeslider_visible=True)
    return _styled(figure.update_yaxes(title_text="MW, hourly mean"), 500)


def _need_by_hour(hours: pl.DataFrame) -> go.Figure:
    figure = make_subplots(
        2, 2, subplot_titles=["Upward, MW", "Downward, MW", "Upward need met, %", "Downward need met, %"]
    )
    lines = (
        (1, "mean_mw", "mean", "#0072B2"),
        (1, "p95_mw", "95th percentile", "#D55E00"),
        (2, "met_15_min_pct", "by 15-minute resources or faster", "#009E73"),
        (2, "met_5_min_pct", "by 5-minute resources", "#CC79A7"),
    )
    for side, direction in enumerate(("up", "down"), start=1):
        rows = (
            pl.DataFrame({"hour": range(24)})
            .join(hours.filter(direction=direction), on="hour", how="left")
            .sort("hour")
        )
        for row, column, name, colour in lines:
            style = {"name": name, "legendgroup": name, "showlegend": side == 1, "marker_color": colour}
            figure.add_trace(go.Bar(x=rows["hour"].to_list(), y=rows[column].round(1).to_list(), **style), row, side)
    return _styled(figure.update_xaxes(title_text=_AXIS_TITLES["hour"], row=2), 600)


def _heat_maps(cells: pl.DataFrame, months: pl.Series, column: str) -> go.Figure:
    figure = make_subplots(1, 2, subplot_titles=["Upward", "Downward"], shared_yaxes=True)
    for side, direction in enumerate(("up", "down"), start=1):
        found = {
            (m, h): value for m, h, value in cells.filter(direction=direction).select("month", "hour", column).rows()
        }
        values = [[found.get((month, hour)) for hour in range(24)] for month in months]
        figure.add_trace(go.Heatmap(x=list(range(24)), y=months.to_list(), z=values, coloraxis="coloraxis"), 1, side)
    figure.update_yaxes(type="category", autorange="reversed").update_xaxes(title_text=_AXIS_TITLES["hour"])
    return _styled(figure.update_layout(coloraxis={"colorscale": "Blues", "cmin": 0}), 180 + 28 * len(months))


def _styled(figure: go.Figure, height: int) -> go.Figure:
    legend = {"orientation": "h", "yanchor": "bottom", "y": 1.07}
    return figure.update_layout(
        template="plotly_white", height=height, legend=legend, margin={"t": 60, "l": 60, "r": 20}
    )
