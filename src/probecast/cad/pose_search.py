"""The search for all poses in which a cloud fits a model.

Tens of thousands of starts are refined on a coarse grid, the best hundreds on the mesh, and the best of those are
judged by the evidence. Then the search is made again with what the leading pose has taught: the normals of the
faces under the points, and the points that it leaves unexplained. That finds its rivals, or a pose that beats it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.cad import starts
from probecast.cad.cloud import Cloud
from probecast.cad.contacts import Contacts, misfits, refined
from probecast.cad.deviations import largest_deviation, usual_deviation
from probecast.cad.evidence import Panel, Seating
from probecast.cad.free_motions import free_motions
from probecast.cad.solid import Solid
from probecast.cad.surface_grid import surface_grid
from probecast.cad.trials import Trials
from probecast.cad.walls import on_each_side

LEAST_SHARE = 0.85  # of the points, which must lie on faces: the others may be of the fixture or the table
_MOST_BURIED = 0.07  # of the points, which may lie deep in the material, where no fixture can be
_POOL = 2000  # the points from which samples are drawn
_DENSE = 1000  # the points from which on their neighbours' planes can be trusted
_STARTS = 16_000  # of one kind, in one round
_ROUNDS = 5
# The points and the poses at each stage: on the grid, on it with care, and on the mesh.
_POINTS, _CAREFUL, _ON_MESH, _JUDGED = (24, 64, 96), 1000, 96, 40
_CONTENDS = 0.12  # of the mean loss
_GLANCED = 200  # the points of a quick look, and those from which pairs are drawn
_SCANNED = 2000  # the places that are tried along free motions
_MIRROR = np.diag([-1.0, 1.0, 1.0])

Penalty = Callable[[Trials], Floats]


@dataclass(frozen=True)
class Standing:
    """The poses that the points cannot tell apart. The first fits best."""

    panel: Panel
    seatings: list[Seating]

    @property
    def leader(self) -> Seating:
        return self.seatings[0]

    @property
    def trials(self) -> Trials:
        return Trials.joined(*(seating.trial for seating in self.seatings))

    @property
    def share(self) -> float:
        return self.panel.share(self.leader.is_on_face)

    @property
    def is_credible(self) -> bool:
        buried = self.panel.share(~self.leader.is_on_face & (self.leader.heights < 0))
        return self.share >= LEAST_SHARE and buried <= _MOST_BURIED


@dataclass(frozen=True)
class Search:
    solid: Solid
    cloud: Cloud  # with its middle as the origin
    size: float  # of the cloud, which sets the deviations that are plausible
    expected: Trials  # where the points' own coordinates, or the user, put the model
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @cached_property
    def _pool(self) -> Cloud:
        """A sample with the normals that were given, or else with estimated ones."""
        return self.cloud[:_POOL] if self.cloud.has_normals else self.cloud.with_estimated_normals(_POOL)

    def first(self, effort: int = 1) -> Standing:
        """The best of one round that knows nothing yet, judged by a fair sample alone."""
        return self.judged(Panel.fair(self.solid, self.cloud, self.size), self._blind(effort))

    def whole(self, standing: Standing) -> Standing:
        """From the `first` round to the poses that no further round improves on."""
        is_new, is_weighed = True, False
        for done in range(_ROUNDS):
            if standing.is_credible and is_new:
                panel = Panel.around(self.solid, self.cloud, self.size, standing.leader.trial)
                standing, is_weighed = self.judged(panel, standing.trials), True
            found = [standing.trials, self.informed(standing)]
            # Few points fit by chance in more places, and a pose that leaves some out may be such a place.
            is_unsure = len(self.cloud) < _DENSE and not standing.leader.is_on_face.all()
            if is_unsure or not standing.is_credible:
                found.append(self._blind(effort=3))
            before, standing = standing.leader, self.judged(standing.panel, Trials.joined(*found))
            is_new = not is_weighed or standing.panel.beats(standing.leader, before)
            if not is_new or (done >= 2 and not standing.is_credible):
                break
        return standing

    def mirrored(self, standing: Standing) -> Standing:
        """The best poses of the cloud's mirror image, as trials with a reflection, on the same panel."""
        image = replace(self, cloud=_mirror_image(self.cloud))
        panel = replace(standing.panel, cloud=_mirror_image(standing.panel.cloud))
        leader = replace(standing.leader, trial=_reflected(standing.leader.trial))
        found = image.informed(Standing(panel, [leader])) if standing.is_credible else image._blind(effort=2)
        return self.judged(standing.panel, _reflected(found))

    def _blind(self, effort: int) -> Trials:
        """The best poses from starts all over the model."""
        pool, has_normals = self._pool, self.cloud.has_normals
        # Estimated normals can mislead, as those of a scanned circle do, so a further effort does not lean on them.
        is_directed = has_normals or (len(self.cloud) >= _DENSE and effort == 1)
        count = effort * _STARTS * (1 if is_directed else 3)
        rotations = starts.any_rotations(count // 2, self.rng)
        boxed = Trials.joined(
            starts.inside_box(self.solid, pool, rotations, count // (4 if has_normals else 1), self.rng),
            starts.inside_box(self.solid, pool, starts.square_rotations(), _STARTS // 16, self.rng),
            starts.inside_box(self.solid, pool, self.expected.rotations, _STARTS // 64, self.rng),
        )
        sample = (pool if is_directed else self.cloud)[self._varied(_direction_kinds(pool.normals))]
        paired = [
            starts.from_pairs(
                surface_grid(self.solid),
                sample[:_GLANCED] if is_directed else pool,
                2 * _STARTS,
                self.rng,
                has_senses=has_normals,
            )
            for _ in range(effort)
        ]
        return self.narrowed(sample, Trials.joined(self._sensed(boxed), *paired), self._sensed(self.expected))

    def informed(
        self, standing: Standing, more: Trials | None = None, penalty: Penalty | None = None
    ) -> Trials:
        """The best poses from starts that the leading one suggests, on a sample that has the points it leaves."""
        leader, cloud = standing.leader, standing.panel.cloud
        fitting = self._varied(np.where(leader.fits, leader.wholes, -1), leader.fits)
        strays = np.flatnonzero(~leader.fits)
        strays = strays[self._varied(np.digitize(leader.heights[strays], [0, largest_deviation(self.size)]))]
        # Every fourth point is one that does not fit.
        turns = np.concatenate([np.arange(len(fitting)) / 3, np.arange(len(strays))])
        sample = cloud[np.concatenate([fitting, strays])[np.argsort(turns, kind="stable")]]

        normals = self.solid.triangle_normals[leader.triangles] @ leader.trial.rotations[0]
        directed = replace(cloud, normals=normals * leader.trial.senses[0])[fitting[:_GLANCED]]
        found = [
            starts.from_pairs(surface_grid(self.solid), directed, 2 * _STARTS, self.rng, has_senses=True),
            starts.around(standing.trials, self.size, _STARTS // 8, self.rng),
            self._sensed(
                starts.inside_box(self.solid, cloud, self.expected.rotations, _STARTS // 64, self.rng)
            ),
            *([] if more is None else [self._sensed(more)]),
        ]
        # A point that has slid over an edge may have found a face all the same, but seldom at a usual height.
        unusual = np.flatnonzero(leader.fits & (np.abs(leader.heights) > usual_deviation(self.size)))
        kept = [
            self._along_free_motions(standing, cloud[np.append(strays, unusual)[: _POINTS[0]]], sample),
            self._sensed(self.expected),
        ]
        best = self.narrowed(sample, Trials.joined(*found), Trials.joined(*kept), penalty)
        if self.cloud.has_normals:
            return best
        return Trials.joined(on_each_side(self.solid, cloud[:_GLANCED], leader.trial, self.size), best)

    def _along_free_motions(self, standing: Standing, strays: Cloud, sample: Cloud) -> Trials:
        """Where stray points fit best as the leading poses turn or slide, as those in a disc's one small hole."""
        found = [standing.trials[:0]]
        for seating in standing.seatings[:4] if len(strays) else []:
            rows = np.flatnonzero(seating.fits[:500])
            # Faces with few points may have caught them by chance.
            counts = np.bincount(seating.wholes[rows], minlength=1)[seating.wholes[rows]]
            rows = rows[counts >= 0.02 * len(rows)]
            points = seating.trial.placed(standing.panel.cloud.points[rows])[0]
            feet = self.solid.feet(points, self.solid.face_of_triangle[seating.triangles[rows]])
            if motions := free_motions(feet.places, np.nan_to_num(feet.normals)):
                trials = seating.trial
                for motion in motions:
                    way = np.pi if motion.kind == "turn" else self.solid.size / 2
                    trials = motion.applied(trials, self.rng.permutation(np.linspace(-way, way, _SCANNED)))
                heights = Contacts.of(self.solid, strays, trials, largest_deviation(self.size)).heights
                losses = misfits(heights, usual_deviation(self.size) / 2).mean(axis=1)
                # Of the places that suit them about equally, those are best that keep the other points on faces.
                rows = np.argsort(losses, kind="stable")[: _SCANNED // 4]
                others = Contacts.of(
                    self.solid, sample[: _POINTS[2]], trials[rows], largest_deviation(self.size)
                )
                totals = len(strays) * losses[rows] + misfits(others.heights, usual_deviation(self.size)).sum(
                    axis=1
                )
                trials = trials[rows[np.argsort(totals, kind="stable")]]
                found.append(trials[trials.distinct(self.size, largest_deviation(self.size), 4)])
        return Trials.joined(*found)

    def narrowed(self, sample: Cloud, trials: Trials, kept: Trials, penalty: Penalty | None = None) -> Trials:
        """The few best poses that these starts lead to, and those to which the starts `kept` lead."""
        grid, size = surface_grid(self.solid), self.size
        usual, largest = usual_deviation(size), largest_deviation(size)
        fine, has_senses = max(grid.cell / 3, 2 * usual), self.cloud.has_normals
        if not has_senses:
            trials = replace(trials, senses=np.ones(len(trials)))

        def best(trials: Trials, losses: Floats, most: int, apart: float) -> Trials:
            """Half of them lie well apart, or a pose that can slide would fill all places."""
            trials = trials[np.argsort(losses + (penalty(trials) if penalty else 0), kind="stable")]
            return trials[
                np.union1d(*(trials.distinct(size, each, most // 2) for each in (apart, 0.15 * size)))
            ]

        def on_grid(
            trials: Trials, count: int, widths: Floats, is_careful: bool = False
        ) -> tuple[Trials, Floats]:
            return grid.refined(sample[:count], trials, widths, is_careful=is_careful, has_senses=has_senses)

        # Most starts show after two steps that they lead nowhere.
        widths = np.geomspace(max(0.15 * size, fine), 1.5 * fine, 7)
        trials, losses = on_grid(trials, _POINTS[0] * 2 // 3, widths[:3])
        trials = trials[np.argsort(losses, kind="stable")[: len(trials) // 4]]
        trials = best(*on_grid(trials, _POINTS[0], widths[2:]), _CAREFUL, 2 * fine)
        trials, losses = on_grid(trials, _POINTS[1], np.geomspace(max(0.05 * size, fine), fine, 7), True)
        trials = Trials.joined(best(trials, losses, _ON_MESH, fine), kept)

        sample = sample[: _POINTS[2]]
        if not has_senses:
            sample = replace(sample, normals=np.zeros_like(sample.normals))
        trials, contacts, _ = refined(
            self.solid, sample, trials, [largest, largest, 2 * usual, usual], levels=True
        )
        losses = contacts.losses(2 * usual) + (penalty(trials) if penalty else 0)
        order = np.argsort(losses, kind="stable")
        trials = trials[order[_contend(losses, len(sample))[order]]]
        trials = trials[trials.distinct(size, usual, len(trials))]
        return refined(self.solid, sample, trials, [usual] * 3, levels=True)[0]

    def judged(self, panel: Panel, trials: Trials) -> Standing:
        """The trials that none beats, each once."""
        usual = usual_deviation(self.size)
        trials = trials[trials.distinct(self.size, usual / 2, len(trials))]
        # A glance at a fair sample spares most of them the whole panel.
        glanced = panel.cloud[:_GLANCED]
        losses = Contacts.of(self.solid, glanced, trials, 6 * usual).losses(2 * usual)
        rows = np.flatnonzero(_contend(losses, len(glanced)))
        if len(rows) > _JUDGED:
            nearest = rows[np.argsort(remoteness(trials[rows], self.expected, self.size), kind="stable")]
            best = rows[np.argsort(losses[rows], kind="stable")]
            rows = np.unique(np.concatenate([rows[: _JUDGED // 2], best[: _JUDGED // 2], nearest[:4]]))
        seatings = sorted((panel.seat(trials[[row]]) for row in rows.tolist()), key=panel.loss)
        for seating in seatings[1:]:
            if panel.beats(seating, seatings[0]):
                seatings.sort(key=lambda each: each is not seating)
        return Standing(panel, [each for each in seatings if not panel.beats(seatings[0], each)])

    def _sensed(self, trials: Trials) -> Trials:
        return trials.in_both_senses() if self.cloud.has_normals else trials

    def _varied(self, kinds: Integers, is_wanted: Mask | None = None) -> Integers:
        """The rows in an order in which rare kinds come early: a kind's share is the root of its count."""
        rows = self.rng.permutation(np.arange(len(kinds)) if is_wanted is None else np.flatnonzero(is_wanted))
        rows = rows[np.argsort(kinds[rows], kind="stable")]
        _, first, counts = np.unique(kinds[rows], return_index=True, return_counts=True)
        ranks = np.arange(len(rows)) - np.repeat(first - self.rng.random(len(first)), counts)
        return rows[np.argsort(ranks / np.repeat(np.sqrt(counts), counts), kind="stable")]


def remoteness(trials: Trials, expected: Trials, size: float) -> Floats:
    """How far each trial is from the one expected: by its axes, and a little by its place, which is often arbitrary."""
    turned = np.linalg.norm(trials.rotations - expected.rotations[0], axis=(1, 2))
    shifted = np.linalg.norm(trials.shifts - expected.shifts[0], axis=1)
    remote: Floats = turned + 0.3 * shifted / (shifted + size)
    return remote


def _contend(losses: Floats, points: int) -> Mask:
    """Which trials are near enough to the best that deviations, or two stray points, could make the difference."""
    contend: Mask = losses <= losses.min() + _CONTENDS + 2 / points
    return contend


def _direction_kinds(normals: Floats) -> Integers:
    """A number for each of some tens of directions, which is the same for the opposite one."""
    kinds: Integers = np.abs(np.round(1.5 * normals).astype(int) @ [25, 5, 1])
    return kinds


def _mirror_image(cloud: Cloud) -> Cloud:
    return replace(cloud, points=cloud.points @ _MIRROR, normals=cloud.normals @ _MIRROR)


def _reflected(trials: Trials) -> Trials:
    return replace(trials, rotations=trials.rotations @ _MIRROR)
