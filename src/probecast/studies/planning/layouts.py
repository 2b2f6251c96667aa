"""The patterns that are tried on one feature."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from probecast.geometry.patch import Patch
from probecast.geometry.patterns import Pattern, aliases
from probecast.tolerancing.form_model import FormModel

_EVERY_COUNT, _FINE_STEP, _COARSE_STEP = 64, 1.05, 1.4
_MAIN_SHARE = 0.1  # of the form's variance, from which a harmonic must not be aliased


def main_orders(form: FormModel) -> tuple[int, ...]:
    variances: dict[int, float] = {}
    for lobes in form.lobes:
        for order, sigma in enumerate(lobes.sigmas):
            variances[order] = variances.get(order, 0.0) + sigma**2
    return tuple(n for n, share in variances.items() if n > 1 and share > _MAIN_SHARE * form.sigma**2)


@dataclass(frozen=True)
class CandidatePatterns:
    patch: Patch
    fewest: int
    most: int
    orders: tuple[int, ...] = ()
    raster: bool = False  # the instrument takes no other pattern
    inner: bool = False
    fewest_rows: int = 2  # of a grid, either way
    _counts: dict[Pattern, int] = field(default_factory=dict)

    def count(self, pattern: Pattern) -> int:
        if pattern not in self._counts:
            self._counts[pattern] = len(self.patch.points(pattern, inner=self.inner))
        return self._counts[pattern]

    def aliased(self, pattern: Pattern) -> bool:
        angles = pattern.angles if self.patch.closed else None
        return angles is not None and any(aliases(order, angles) for order in self.orders)

    def rungs(self) -> list[list[Pattern]]:
        """Each layout at counts that grow in coarse steps."""
        counts = [self.fewest]
        while counts[-1] < self.most:
            counts.append(min(max(counts[-1] + 1, round(counts[-1] * _COARSE_STEP)), self.most))
        return [rung for count in counts if (rung := self._within(count))]

    def below(self, count: int, share: float) -> list[list[Pattern]]:
        """The patterns with fewer points than `count`, down to a `share` of it, by their rising counts."""
        found: dict[int, dict[Pattern, None]] = {}
        wanted = self.fewest
        while wanted < count * _FINE_STEP:
            for pattern in self._within(wanted) if wanted >= share * count else ():
                if share * count <= self.count(pattern) < count:
                    found.setdefault(self.count(pattern), {})[pattern] = None
            wanted = wanted + 1 if wanted < _EVERY_COUNT else round(wanted * _FINE_STEP)
        return [list(found[each]) for each in sorted(found)]

    def _within(self, count: int) -> list[Pattern]:
        return [
            pattern
            for pattern in dict.fromkeys(self._near(count))
            if self.fewest <= self.count(pattern) <= self.most
            and (pattern.kind != "grid" or min(pattern.counts) >= self.fewest_rows)
        ]

    def _near(self, count: int) -> Iterator[Pattern]:
        """One of each layout, with `count` points or a few less."""
        shape, (along, across) = self.patch.shape, self.patch.sides
        if shape in ("line", "circle"):
            yield Pattern("even", (count,))
            return
        if self.raster:
            trial = math.sqrt(along * across / 10_000)
            area = max(self.count(Pattern("raster", pitch=trial)), 1) * trial**2
            yield Pattern("raster", pitch=float(f"{1.05 * math.sqrt(area / count):.2g}"))
            return
        square = max(2, round(math.sqrt(count * across / along)))  # the rows of a grid with square cells
        if shape == "sphere":
            if count >= 25 and math.isclose(self.patch.cap, math.pi / 2):
                yield Pattern("iso-10360")
        elif shape == "plane":
            rows = min(square, count // 2)
            yield from [Pattern("grid", (count // rows, rows))] * (rows > 1)
        else:
            yield from (
                Pattern("grid", (count // rows, rows)) for rows in (2, 3, square) if count >= 3 * rows
            )
            if self.patch.closed and count >= 12:
                # Turns that share no factor with the count give every point an angle of its own.
                turns = next(n for n in range(max(2, square // 2), 2 * count) if math.gcd(n, count) == 1)
                yield from [Pattern("helix", (count,), turns=turns)] * (4 * turns <= count)
        yield Pattern("low-discrepancy", (count,))
