"""Result tables as figures. Pyplot stays out, so no display or global state is involved."""

import io
import warnings
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from decoder.evidence.options import FIXED_LENGTHS
from evospell.analysis.evaluation.metrics import CLASSIFICATION
from evospell.analysis.evaluation.tables import OVERALL, Row, method_name, overall, title

_LINE_STYLES = ("-", "--", ":", "-.")
_MARKERS = "os^vD"  # hollow, so that lines that coincide can still be told apart
_MOST_IN_LEGEND = 30
_MOST_WITH_NUMBERS = 8


def panels(count: int, columns: int = 3) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(3.7 * columns + 1, 3 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def png(figure: Figure, dpi: int = 130) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in a script that the font lacks
        figure.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()


def plain(text: str) -> str:
    """Keep matplotlib from reading a user's text as a formula."""
    return text.replace("$", r"\$")


def draw_lines(axes: Axes, rows: Iterable[Row], x: str, y: str, name: Callable[[Row], str]) -> None:
    lines: dict[str, list[Row]] = {}
    for row in rows:
        if row[y] is not None:
            lines.setdefault(name(row), []).append(row)
    for number, (label, points) in enumerate(lines.items()):
        color, dashes = "black" if label == OVERALL else f"C{number % 10}", _LINE_STYLES[number // 10 % 4]
        xs, ys, style = (
            [p[x] for p in points],
            [p[y] for p in points],
            _MARKERS[number % len(_MARKERS)] + dashes,
        )
        axes.plot(xs, ys, style, color=color, fillstyle="none", markersize=5, label=plain(label))
        if f"{y}_low" in points[0] and (label == OVERALL or len(lines) == 1):  # more bands would hide lines
            low, high = (np.array([p[f"{y}_{side}"] for p in points], float) for side in ("low", "high"))
            axes.fill_between(xs, low, high, color=color, alpha=0.12, linewidth=0)
    axes.set(xlabel=title(x), ylabel=title(y))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=x != "window"))
    axes.grid(alpha=0.3)


def draw_lengths(axes: Sequence[Axes], rows: list[Row], name: Callable[[Row], str]) -> None:
    """Symbol accuracy on the first axes, and ITR on the second."""
    length = next(column for column in FIXED_LENGTHS if column in rows[0])
    for each, column in zip(axes, ("symbol_accuracy", "itr"), strict=True):
        draw_lines(each, rows, length, column, name)
        each.set_ylim(0, 1.03 if column == "symbol_accuracy" else None)


def _with_legend(figure: Figure) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if 0 < len(labels) <= _MOST_IN_LEGEND:
        figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False, fontsize="small")
        figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(labels) // 3))
    return figure


def by_length(rows: list[Row]) -> Figure:
    """A line for each method, or for each subject where there is one method."""
    figure, axes = panels(2)
    if len({method_name(row) for row in rows}) == 1:
        draw_lengths(axes, rows, lambda row: row["subject"])
    else:
        draw_lengths(axes, overall(rows), method_name)
    return _with_legend(figure)


def scores(rows: list[Row]) -> Figure:
    """A bar for each method, with a dot for each subject or group."""
    figure, axes = panels(len(CLASSIFICATION))
    names = [method_name(row) for row in overall(rows)]
    figure.set_size_inches(13, 2 * (1.2 + 0.25 * len(names)))
    for index, (each, column) in enumerate(zip(axes, CLASSIFICATION, strict=True)):
        each.barh(range(len(names)), [row[column] or 0 for row in overall(rows)], color="#9ec5e8")
        dots = [row for row in rows if row["subject"] != OVERALL and row[column] is not None]
        each.plot([row[column] for row in dots], [names.index(method_name(row)) for row in dots], "k.")
        each.set_yticks(range(len(names)), ["" if index % 3 else plain(name) for name in names])
        each.set(xlim=(0, 1.02), ylim=(len(names) - 0.5, -0.5), title=title(column))
    figure.supxlabel("Bars are means. Each dot is one person or group.", fontsize="small")
    return figure


def groups(rows: list[Row]) -> Figure:
    """Each fusion's line starts from the same decoder's one-subject result."""
    together = [row for row in overall(rows) if row["people"] > 1]
    methods = dict.fromkeys((row["decoder"], row["fusion"]) for row in together)
    alone = [row for row in overall(rows) if row["people"] == 1]
    starts = [row | {"fusion": how} for name, how in methods for row in alone if row["decoder"] == name]
    figure, axes = panels(6)
    for each, column in zip(axes, ("auc", "accuracy", "precision", "recall", "f1", "itr"), strict=True):
        draw_lines(
            each, starts + together, "people", column, lambda row: f"{row['decoder']}, {row['fusion']}"
        )
    return _with_legend(figure)


def pool(rows: list[Row]) -> Figure:
    figure, (axes,) = panels(1)
    points = [
        {"pool_size": row["pool_size"], "auc": row[column], "name": name}
        for column, name in (("auc_car", "ranked (car)"), ("auc_random", "random"))
        for row in overall(rows)
    ]
    draw_lines(axes, points, "pool_size", "auc", lambda point: point["name"])
    return _with_legend(figure)


def similarity(rows: list[Row]) -> Figure:
    figure, (axes,) = panels(1)
    subjects = [row["subject"] for row in rows]
    figure.set_size_inches(np.array([5, 4]) * max(1, len(subjects) / 20))
    cosines = np.array([[row[f"sub-{name}"] for name in subjects] for row in rows])
    image = axes.imshow(cosines, cmap="RdBu_r", vmin=-1, vmax=1)
    if len(subjects) <= _MOST_WITH_NUMBERS:
        for (row, column), cosine in np.ndenumerate(cosines):
            color = "white" if abs(cosine) > 0.6 else "black"
            axes.text(column, row, f"{cosine:.2f}", ha="center", va="center", color=color, fontsize="small")
    axes.set_xticks(range(len(subjects)), map(plain, subjects), rotation=90)
    axes.set_yticks(range(len(subjects)), map(plain, subjects))
    figure.colorbar(image, label="Cosine of the mean target responses")
    return figure
