"""A picture of the deviations behind a characteristic."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from probecast.arrays import Floats
from probecast.geometry.element import Criterion, Element
from probecast.geometry.residuals import residuals
from probecast.geometry.vectors import perpendiculars
from probecast.report.html.svg import ACCENT, LIMIT, MUTED
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.characteristics.form import Form
from probecast.tolerancing.characteristics.line_distance import LineDistance
from probecast.tolerancing.characteristics.size import Diameter
from probecast.tolerancing.part import Part
from probecast.tolerancing.references import dependencies

Picture = tuple[str, Figure]
_MOST_POINTS, _MOST_VECTOR_POINTS = 20_000, 300
_SIZE = (2.6, 2.1)
_FACING = 0.95  # the cosine above which a plane is seen along a coordinate axis
_LEAST_REACH = 0.01  # µm: a colour scale must not magnify rounding errors


def deviation_picture(part: Part, characteristic: Characteristic) -> Picture:
    """A caption and a figure."""
    name, own = characteristic.references[0], getattr(characteristic, "deviations", None)
    is_bonus = getattr(characteristic, "share", None) == "bonus"
    if own is not None and not is_bonus:
        deviations = own(part)[0] * 1e3
        if characteristic.type.endswith("runout"):  # an indicator's zero is arbitrary
            deviations -= deviations.mean()
        if deviations.ndim == 2:
            return _target(deviations, characteristic.tolerance)
        on_surface = part.surface(name) is not None and len(deviations) == part.points(name).shape[1]
        if on_surface and characteristic.type != "profile" and part.shape(name) != "point":
            return _on_shape(part.element(name), part.points(name)[0], deviations, "in the datum frame")
        return "Deviation of each point, µm", _trace(np.arange(1, len(deviations) + 1), deviations, "point")
    if isinstance(characteristic, LineDistance):
        return _centre_lines(part, characteristic)
    several = len(characteristic.references) > 1 and not is_bonus
    if several or part.surface(name) is None or part.shape(name) == "point":
        return _overview(part, characteristic.references)
    criterion: Criterion = "least-squares"
    if isinstance(characteristic, Form | Diameter):
        applied = (
            characteristic.criterion if isinstance(characteristic, Form) else characteristic.applied(part)
        )
        criterion = criterion if applied == "two-point" else applied
    element, points = part.element(name, criterion), part.points(name)
    return _on_shape(
        element, points[0], residuals(element, points)[0] * 1e3, f"from the {criterion} {element.shape}"
    )


def _centre_lines(part: Part, characteristic: LineDistance) -> Picture:
    figure, axes = _axes((0.24, 0.2, 0.72, 0.74))
    axes.axhline(0, color=MUTED, linewidth=0.6)
    offsets = characteristic.centre_offsets(part)
    for line, own, colour in zip(characteristic.lines, offsets, (ACCENT, MUTED), strict=True):
        axes.plot(own.real, own.imag * 1e3, "o-", color=colour, lw=0.8, ms=2.5, label=f"mark {line}")
    axes.set_xlabel("along the mark, mm", color=MUTED, labelpad=1)
    axes.locator_params(nbins=4)
    axes.legend(frameon=False)
    return "Deviations from the marks' parallel centre lines, µm", figure


def _thinned(deviations: Floats) -> Floats:
    """The rows to draw. The extremes are always among them."""
    step = -(-len(deviations) // _MOST_POINTS)
    return np.union1d(np.arange(0, len(deviations), step), [deviations.argmin(), deviations.argmax()])


def _on_shape(element: Element, points: Floats, deviations: Floats, reference: str) -> Picture:
    rows, caption = _thinned(deviations), f"Deviations {reference}, µm"
    offsets, deviations = points[rows] - element.point[0], deviations[rows]
    axis = element.direction[0]
    if element.shape == "sphere":
        axis = offsets.mean(axis=0) + 1e-3 * element.radius[0] * np.array([0, 0, 1])
        axis /= np.linalg.norm(axis)
    x, y, z = (offsets @ direction for direction in (*perpendiculars(axis), axis))
    turn = np.arctan2(y, x)
    if element.shape == "line":
        return caption, _trace(z, deviations, "mm")
    if element.shape == "circle":
        return caption, _polar(turn, deviations)
    if element.shape == "plane" and np.abs(axis).max() > _FACING:  # as on the scan or the machine's table
        a, b = np.delete(np.arange(3), np.abs(axis).argmax())
        return caption, _map(
            points[rows, a], points[rows, b], deviations, f"{'xyz'[a]}, mm", f"{'xyz'[b]}, mm"
        )
    if element.shape == "plane":
        return caption, _map(x, y, deviations, "mm", "mm")
    if element.shape == "sphere":
        polar = np.degrees(np.arctan2(np.hypot(x, y), z))
        return caption, _map(polar * np.cos(turn), polar * np.sin(turn), deviations, "° from the pole", "°")
    return f"{caption}, unrolled", _map(np.degrees(turn), z, deviations, "°", "mm", equal=False)


def _axes(box: tuple[float, float, float, float], **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=_SIZE)
    return figure, figure.add_axes(box, **options)


def _trace(places: Floats, deviations: Floats, label: str) -> Figure:
    figure, axes = _axes((0.19, 0.2, 0.77, 0.74))
    order = np.argsort(places)
    axes.axhline(0, color=MUTED, linewidth=0.6)
    axes.plot(
        places[order], deviations[order], "o-" if len(places) < 60 else "-", color=ACCENT, lw=0.8, ms=2.5
    )
    axes.set_xlabel(label, color=MUTED, labelpad=1)
    return figure


def _polar(turn: Floats, deviations: Floats) -> Figure:
    figure, axes = _axes((0.05, 0.04, 0.9, 0.92), projection="polar")
    order = np.argsort(turn)
    low, high = float(deviations.min()), float(deviations.max())
    span, turn, deviations = (high - low) or 1e-3, turn[order], deviations[order]
    gaps = np.diff(turn, append=turn[0] + 2 * np.pi)
    turn, deviations = (np.roll(array, -1 - gaps.argmax()) for array in (turn, deviations))
    if gaps.max() < 3 * np.median(gaps):  # an arc stays open
        turn, deviations = np.append(turn, turn[0]), np.append(deviations, deviations[0])
    axes.plot(turn, deviations, "o-" if len(turn) < 60 else "-", color=ACCENT, lw=0.8, ms=2.5)
    axes.set_ylim(low - 1.2 * span, high + 0.15 * span)
    axes.set_yticks([low, high], [f"{low:+z.2f}", f"{high:+z.2f}"])
    axes.set_xticks([])
    axes.set_rlabel_position(35)
    axes.grid(color=MUTED, linestyle="--", linewidth=0.6)
    axes.spines["polar"].set_visible(False)
    return figure


def _map(x: Floats, y: Floats, deviations: Floats, across: str, up: str, *, equal: bool = True) -> Figure:
    figure, axes = _axes((0.19, 0.2, 0.58, 0.74))
    reach = max(float(np.abs(deviations).max()), _LEAST_REACH)
    dots = axes.scatter(
        x, y, c=deviations, s=float(np.clip(3000 / len(x), 1.0, 36)), cmap="coolwarm", vmin=-reach, vmax=reach,
        linewidths=0, rasterized=len(x) > _MOST_VECTOR_POINTS,
    )  # fmt: skip
    figure.colorbar(dots, figure.add_axes((0.8, 0.2, 0.035, 0.74)), ticks=MaxNLocator(4))
    axes.margins(0.08)
    if equal:
        axes.set_aspect("equal", adjustable="datalim")
    axes.set_xlabel(across, color=MUTED, labelpad=1)
    axes.set_ylabel(up, color=MUTED, labelpad=0)
    axes.locator_params(nbins=4)
    return figure


def _target(offsets: Floats, tolerance: float | None) -> Picture:
    """Offsets (n, 1 to 3) from the true position, in the plane that shows the worst one in full."""
    if offsets.shape[1] == 1:
        return "Offset of each point, µm", _trace(np.arange(1, len(offsets) + 1), offsets[:, 0], "point")
    sphere = offsets.shape[1] == 3
    if sphere:
        offsets = np.column_stack([np.hypot(offsets[:, 0], offsets[:, 1]), offsets[:, 2]])
    figure, axes = _axes((0.19, 0.12, 0.7, 0.82), aspect="equal")
    radius = 500 * (tolerance or 0)
    reach = 1.15 * max(radius, float(np.hypot(*offsets.T).max()), 1e-3)
    axes.add_patch(Circle((0, 0), radius, fill=False, color=LIMIT))
    axes.plot(0, 0, "+", color=MUTED, ms=10)
    axes.plot(*offsets.T, "o-", color=ACCENT, ms=4, lw=0.8)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    axes.locator_params(nbins=4)
    caption = (
        "Offset from the true place"
        + " (radial and in z)" * sphere
        + " and the stated zone" * bool(tolerance)
    )
    return f"{caption}, µm", figure


def _overview(part: Part, names: tuple[str, ...]) -> Picture:
    """Each measured feature's deviations, seen along the coordinate axis in which they spread least."""
    clouds, deviations = [], []
    features: dict[str, Any] = {
        **{name: s.feature for name, s in part.setup.probing.surfaces.items()},
        **part.setup.constructions,
    }
    for name in filter(part.surface, dependencies(names, features)):
        own = residuals(part.element(name), part.points(name))[0] * 1e3
        rows = _thinned(own)
        clouds.append(part.points(name)[0, rows])
        deviations.append(own[rows])
    points = np.concatenate(clouds)
    apart = np.ptp([cloud.mean(axis=0) for cloud in clouds], axis=0)
    first = int(apart.argmax())
    second = int(np.argmax(np.where(np.arange(3) == first, -1, np.ptp(points, axis=0))))
    a, b = sorted((first, second))
    figure = _map(
        points[:, a], points[:, b], np.concatenate(deviations), f"{'xyz'[a]}, mm", f"{'xyz'[b]}, mm"
    )
    return "The points, and their deviations from each least-squares element, µm", figure
