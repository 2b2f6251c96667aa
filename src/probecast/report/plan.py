"""A plan in the terminal, and as a plot of U against the number of points."""

from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console

from probecast.report.advance import largest_sources, print_remarks
from probecast.report.plots.figure import finish_panels, panels
from probecast.report.rounding import in_one_unit, small_unit
from probecast.report.text.console import plain, say, table
from probecast.results.plan import Plan, PlannedCharacteristic

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = {"even": "oC0", "grid": "sC0", "helix": "^C1", "low-discrepancy": "oC2", "iso-10360": "DC4"}
_VERDICTS = {True: ("reached", "green"), False: ("out of reach", "bold red"), None: ("", "")}


def print_plan(out: Console, plan: Plan) -> None:
    if plan.name:
        say(out, f"{plan.name}\n", "bold")
    if plan.features:
        rows = (
            [plain(name, "bold"), each.points, each.layout, ", ".join(map(str, each.avoided))]
            for name, each in plan.features.items()
        )
        out.print(table(["Feature", "Points", "Layout", "Avoided, for aliasing"], rows, left=(0, 2, 3)))
        out.print()
    outlooks = [
        [
            plain(name, "bold"), *in_one_unit([each.target, each.U, each.u, each.bias], each.unit), each.points,
            plain(*_VERDICTS[each.reached]),
        ]
        for name, each in plan.characteristics.items()
    ]  # fmt: skip
    out.print(table(["Characteristic", "Target", "U", "Spread", "Bias", "Points", ""], outlooks, left=(0, 6)))
    say(out, "\nThe rms error that the largest sources alone cause")
    for name, each in plan.characteristics.items():
        out.print(plain(name, "bold") + plain(f": {each.description}", "dim"))
        say(out, f"  {largest_sources(each.budget, each.unit)}")
        if each.limit is not None:
            say(out, f"  {_limit(each)}", "yellow")
    out.print()
    factors = " or ".join(sorted({f"{each.k:.3g}" for each in plan.characteristics.values()}))
    basis = (
        f"U is k = {factors} times the rms error against the whole surface, bias included, "
        f"over {plan.runs} true parts that the search did not see; seed {plan.seed}."
    )
    print_remarks(out, plan, basis)


def _limit(outlook: PlannedCharacteristic) -> str:
    limit = outlook.limit
    assert limit is not None
    now, needed, without = in_one_unit(
        [limit.u, limit.u * (limit.factor or 0), limit.U_without], outlook.unit
    )
    text = f"It is limited by {limit.source} ({limit.description})."
    if limit.factor is not None:
        return f"{text} That would have to be {limit.factor:.2g} times as large, and cause about {needed}, not {now}."
    others = {name: u for name, u in outlook.budget.items() if name != limit.source}
    return f"{text} Even without it U would be {without}; the next is {max(others, key=others.__getitem__)}."


def plot_plan(plan: Plan, path: Path) -> None:
    figure, shown = panels(plan.characteristics)
    for axes, each in shown:
        _panel(axes, each, plan.reached)
    finish_panels(figure, path)


def _panel(axes: "Axes", outlook: PlannedCharacteristic, reached: bool) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    symbol, scale = small_unit(outlook.U, outlook.unit)
    series: dict[tuple[str, str], list[tuple[int, float]]] = {}
    for each in outlook.attempts:
        style = (
            ("aliases", "xC7")
            if each.aliased
            else (each.pattern or "tried", _MARKERS.get(each.pattern, "oC0"))
        )
        series.setdefault(style, []).append((each.points, scale * each.U))
    for (label, marker), places in series.items():
        axes.plot(
            *zip(*places, strict=True), marker, ms=6 if label == "aliases" else 4, alpha=0.8, label=label
        )
    if outlook.target is not None:
        axes.axhline(scale * outlook.target, color="C3", label="target")
    label = "the plan" if reached else "the best"
    axes.plot(outlook.points, scale * outlook.U, "*k", ms=13, mfc="none", label=label)
    axes.set(xlabel="Points", ylabel=f"U, {symbol}".rstrip(", "))
    sizes = [scale * each.U for each in outlook.attempts] + [scale * (outlook.target or outlook.U)]
    ceiling = 50 * scale * max(outlook.U, outlook.target or 0)  # a hopeless try must not squeeze the rest
    sizes = [size for size in sizes if size <= ceiling]
    counts = [each.points for each in outlook.attempts]
    for axis, values, rescale in (
        (axes.xaxis, counts, axes.set_xscale),
        (axes.yaxis, sizes, axes.set_yscale),
    ):
        if min(values) > 0 and max(values) > 8 * min(values):
            rescale("log")
            axes.set(**{"ylim" if axis is axes.yaxis else "xlim": (min(values) / 1.2, max(values) * 1.2)})
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if max(values) < 2000 * min(values) else (1,)))
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axis.set_minor_formatter(NullFormatter())
        elif axis is axes.yaxis:
            axes.set_ylim(0, 1.1 * max(values) or 1)
        else:
            axes.locator_params("x", integer=True)
    axes.grid(alpha=0.3)
