"""The patterns that are tried on one feature."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from probecast.geometry.patch import Patch
from probecast.geometry.patterns import Access, Pattern, aliases
from probecast.tolerancing.form_model import FormModel

# The factors by which counts rise. The fine steps are single points up to `_EVERY_COUNT`.
_EVERY_COUNT, _FINE_STEP, _COARSE_STEP = 64, 1.05, 1.4
_MAIN_SHARE = 0.1  # of the form's variance, from which a harmonic must not be aliased
_PROBING_TEST_POINTS = 25  # of the pattern of ISO 10360-5
_FEWEST_IN_RING, _FEWEST_IN_TURN, _FEWEST_IN_HELIX = 3, 4, 12
_LEAST_OPEN, _MOSTLY_OPEN = (
    0.01,
    0.25,
)  # shares of a patch: the least that counts, and what a grid needs on a model
_TRIAL_RASTER_POINTS = 10_000  # enough to find the area that a raster sees to about 1 %


def main_orders(form: FormModel) -> tuple[int, ...]:
    """The harmonics that carry a large share of the form. Orders 0 and 1 are size and place."""
    variances: dict[int, float] = {}
    for lobes in form.lobes:
        for order, sigma in enumerate(lobes.sigmas):
            variances[order] = variances.get(order, 0.0) + sigma**2
    return tuple(n for n, variance in variances.items() if n > 1 and variance > _MAIN_SHARE * form.sigma**2)


@dataclass(frozen=True, kw_only=True)
class CandidatePatterns:
    """The patterns on a patch that have from `fewest` to `most` points."""

    patch: Patch
    fewest: int
    most: int
    orders: tuple[int, ...] = ()  # the harmonics that must not be aliased
    raster: bool = False  # the instrument takes no other pattern
    inner: bool = False
    fewest_rows: int = 2  # of a grid, either way
    access: Access = field(default_factory=Access)
    _counts: dict[Pattern, int] = field(default_factory=dict)

    @cached_property
    def open_share(self) -> float:
        """The share of the patch, within its margin, that no obstacle covers."""
        return len(self.patch.fine_points(self.access)) / len(self.patch.fine_points())

    def count(self, pattern: Pattern) -> int:
        """The number of points that the pattern has on the patch."""
        if pattern not in self._counts:
            self._counts[pattern] = len(self.patch.points(pattern, inner=self.inner))
        return self._counts[pattern]

    def aliased(self, pattern: Pattern) -> bool:
        """Whether the pattern takes a main harmonic for size or place, or can miss it altogether."""
        angles = pattern.angles if self.patch.closed else None
        return angles is not None and self._aliases(angles)

    def avoided_counts(self, pattern: Pattern) -> tuple[int, ...]:
        """The numbers of angles below the pattern's own that alias. More than twice an order never do."""
        if not self.patch.closed:
            return ()
        stop = min(pattern.angles or 0, 2 * max(self.orders, default=0) + 1)
        return tuple(angles for angles in range(_FEWEST_IN_RING, stop) if self._aliases(angles))

    def coarse_steps(self) -> list[list[Pattern]]:
        """For counts that rise in coarse steps, one pattern of each layout."""
        counts = [self.fewest]
        while counts[-1] < self.most:
            counts.append(min(max(counts[-1] + 1, round(counts[-1] * _COARSE_STEP)), self.most))
        return [patterns for count in counts if (patterns := self._allowed(count))]

    def below(self, count: int, share: float) -> list[list[Pattern]]:
        """The patterns with fewer points than `count`, down to a `share` of it, by their rising counts."""
        found: dict[int, list[Pattern]] = {}
        wanted, least = self.fewest, share * count
        while wanted < count * _FINE_STEP:
            for pattern in self._allowed(wanted) if wanted >= least else ():
                if least <= self.count(pattern) < count:
                    found.setdefault(self.count(pattern), []).append(pattern)
            wanted = wanted + 1 if wanted < _EVERY_COUNT else round(wanted * _FINE_STEP)
        return [list(dict.fromkeys(found[each])) for each in sorted(found)]

    def _aliases(self, angles: int) -> bool:
        return any(aliases(order, angles) for order in self.orders)

    def _allowed(self, count: int) -> list[Pattern]:
        laid = round(count / max(self.open_share, _LEAST_OPEN))  # so that about `count` are left
        layouts = list(self._layouts(laid))
        if self.access.region is not None:
            # On a model's face, a lattice that loses points is less even than points that are spread over it.
            kept = [each for each in layouts if each.kind != "low-discrepancy"]
            layouts = [*(kept if self.open_share > _MOSTLY_OPEN else []), Pattern("spread", (count,))]
        return [
            pattern
            for pattern in dict.fromkeys(replace(each, access=self.access) for each in layouts)
            if self.fewest <= self.count(pattern) <= self.most
            and (pattern.kind != "grid" or min(pattern.counts) >= self.fewest_rows)
        ]

    def _layouts(self, count: int) -> Iterator[Pattern]:
        """One pattern of each layout, the plainest first, with `count` points or a few less."""
        shape, (along, across) = self.patch.shape, self.patch.sides
        if shape in ("line", "circle"):
            yield Pattern("even", (count,))
            return
        if self.raster:
            pitch = math.sqrt(along * across / _TRIAL_RASTER_POINTS)
            area = max(self.count(Pattern("raster", pitch=pitch)), 1) * pitch**2
            # The pitch is widened by as much as rounding it to two digits can take off.
            yield Pattern("raster", pitch=float(f"{1.05 * math.sqrt(area / count):.2g}"))
            return
        square = max(2, round(math.sqrt(count * across / along)))  # the rows of a grid with square cells
        if shape == "sphere":
            if count >= _PROBING_TEST_POINTS and math.isclose(self.patch.cap, math.pi / 2):
                yield Pattern("iso-10360")
        elif shape == "plane":
            if (rows := min(square, count // 2)) > 1:
                yield Pattern("grid", (count // rows, rows))
        else:
            for rings in (2, 3, square):
                if count >= _FEWEST_IN_RING * rings:
                    yield Pattern("grid", (count // rings, rings))
            if self.patch.closed and count >= _FEWEST_IN_HELIX:
                # Turns that share no factor with the count give every point an angle of its own.
                turns = next(n for n in range(max(2, square // 2), 2 * count) if math.gcd(n, count) == 1)
                if count >= _FEWEST_IN_TURN * turns:
                    yield Pattern("helix", (count,), turns=turns)
        yield Pattern("low-discrepancy", (count,))
