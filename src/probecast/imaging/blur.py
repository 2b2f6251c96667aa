"""A brightness profile across several edges, fitted as sharp steps under one blur.

Where edges lie close, each one's blur reaches the others, and the profile never levels out between them. The model is

    I(t) = L(t) (g + c / q  Σ ± aₑ S(t - eₑ)),        S(t) = Σ hⱼ Sⱼ(t / σ),  Σ hⱼ = 1.

L is the uneven light, g the ground's level, and c / q the marks' full contrast. The steps lie at eₑ, and aₑ is about
1: the two edges of a mark share theirs, and each neighbour that is not being measured has its own. The Sⱼ are the
step responses of `spreads.py`. Their shares hⱼ may be negative, so that the blur can take the shape of a lens in
focus, out of focus, or with a halo.

A narrow dark mark looks much like a wider pale one under another blur, and the data may not tell them apart. So the
parameters have priors, and q is tried over all that is possible: from a black mark to one that is as pale as it looks.
That is done for a lens in focus and for one out of focus, and the edges' uncertainty spans every solution that fits.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import legvander

from probecast.arrays import Floats, Integers, Mask
from probecast.imaging.spreads import STEEPEST, circular, straight

# The priors of all shares but the first. Every lens has some halo, and it may hold a quarter of the light.
_SHARES = np.array([0.0, 0.0, 0.0, 0.0, 0.06, 0.04, 0.0])
_U_SHARES = np.array([0.25, 0.3, 0.25, 0.15, 0.12, 0.08, 0.35])
BLUR_PARAMETERS = 2 + len(_U_SHARES)  # q, log σ and the shares
_DEFOCUSED = (0.0, 0.85)  # the prior share of the last spread, for a lens in focus and for one out of focus
_BRIGHTEST = 1 / 3  # a bright mark's least q, unless half of a Gaussian blur's is less
_RESOLVED = 3.2  # edge widths, or 8 blurs: a straight mark that is wider has a level floor, which shows its q
_TRIED = 6  # values of q
# Rises of chi-square: up to which a fit counts, and from which a search ends.
_PLAUSIBLE, _HOPELESS = 32.0, 1000.0
_HELD = 1e-6  # the prior standard deviation of a parameter that is not fitted
_U_LOG_SIGMA, _U_GROUND, _U_LIGHT, _U_NEIGHBOUR = 0.7, 0.25, 0.1, 0.3
# Light of a higher degree, as from a glare, is taken if each further term lowers chi-square by this much.
_MOST_LIGHT_DEGREE, _LIGHT_WORTHWHILE = 8, 8.0
_LEFT_OF_GLARE = 0.2  # of the most that it moves a mark, since no polynomial follows it exactly
_U_MARK = 0.1  # of one mark's contrast against the others', as from a paler mark or from stray light
_U_PLACE, _U_NEIGHBOUR_PLACE = 10.0, 1.0  # in blurs
_LEAST_U_Q, _LEAST_Q, _LEAST_SIGMA = 0.03, 0.02, 0.3
_UNSEEN = np.array([0.5, 2.0])  # blurs beyond each end of the profile, where a step of any height may lie
_MOST_ITERATIONS = 40
_CONVERGED, _ROUGHLY = 0.01, 0.5  # the falls of chi-square that end a fit, and a trial
_LEAST_MISFIT = 2e-4  # of the contrast: no model of a lens is better than this


@dataclass(frozen=True)
class Steps:
    """The edges that a profile crosses, roughly and in order."""

    places: Floats  # (e,), px along the profile
    entering: Mask  # (e,): whether the profile passes from the ground into a mark there
    own: Mask  # (e,): the edges to be measured; the others are neighbours
    dark: bool  # whether the marks are darker than the ground
    sigma: float  # px, the blur
    is_radial: bool = False  # whether the edges are circles, and the profile's places are radii


@dataclass(frozen=True)
class BlurModel:
    """The model at the places `across`. Its parameters are q, log σ, the shares, g, L's terms, the aₑ and the eₑ."""

    steps: Steps
    across: Floats  # (s,)
    seen_contrast: float  # of the marks as they appear, without its sign
    light_degree: int

    @property
    def marks(self) -> int:
        """The number of own marks that have a contrast of their own. That of a lone mark is q."""
        count = int(self.steps.own.sum()) // 2
        return count if count > 1 else 0

    @property
    def edges_of_marks(self) -> Integers:
        """Which two edges each of those marks has, (marks, 2)."""
        return np.flatnonzero(self.steps.own)[: 2 * self.marks].reshape(-1, 2)

    @property
    def first_place(self) -> int:
        """Where the edges start among the parameters."""
        heights = self.marks + int((~self.steps.own).sum()) + len(self._unseen)
        return BLUR_PARAMETERS + 1 + self.light_degree + heights

    @property
    def _unseen(self) -> Floats:
        beyond = _UNSEEN * self.steps.sigma
        before = self.across[0] - beyond
        return np.concatenate(
            [before[before > 0] if self.steps.is_radial else before, self.across[-1] + beyond]
        )

    def __call__(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The profile (s,), its derivatives (s, p), and its change (s, e) as each edge is moved bodily."""
        steps, unseen = self.steps, self._unseen
        q, sigma, ground = values[0], np.exp(values[1]), values[BLUR_PARAMETERS]
        light, free, places = np.split(
            values[BLUR_PARAMETERS + 1 :], [self.light_degree, self.first_place - BLUR_PARAMETERS - 1]
        )
        is_free = np.concatenate([~steps.own, np.ones(len(unseen), dtype=bool)])
        signs = np.concatenate([np.where(steps.entering, 1.0, -1.0), np.ones(len(unseen))])
        heights = signs.copy()
        heights[is_free] *= free[self.marks :]
        of_marks = self.edges_of_marks
        # What all marks' contrasts share belongs to q, so only their differences count.
        centring = np.eye(self.marks) - 1 / max(self.marks, 1)
        heights[of_marks] *= 1 + (centring @ free[: self.marks])[:, None]
        # Just before the first own edge the level is exactly the ground's or the mark's, whatever the neighbours are.
        first = int(steps.own.argmax())
        is_before = np.concatenate([steps.places, unseen]) < steps.places[first]
        everywhere = np.concatenate([places, unseen])

        respond = circular if steps.is_radial else straight
        response = respond(self.across, everywhere, heights, sigma, _shares(values))
        each = response.rise - is_before
        cover = each @ heights + (0.0 if steps.entering[first] else 1.0)
        contrast = (-ground if steps.dark else self.seen_contrast) / q
        middle, half = (self.across[0] + self.across[-1]) / 2, (self.across[-1] - self.across[0]) / 2
        terms = legvander((self.across - middle) / half, self.light_degree)[:, 1:]
        lamp, level = 1 + terms @ light, ground + contrast * cover

        gain = (lamp * contrast)[:, None]
        derivatives = np.column_stack(
            [
                -gain[:, 0] * cover / q,
                gain[:, 0] * (response.by_blur @ heights),
                gain * (response.of_spreads[:, 1:] - response.of_spreads[:, :1]),
                lamp * (level / ground if steps.dark else 1.0),
                terms * level[:, None],
                gain * (each * signs)[:, of_marks].sum(axis=2) @ centring,
                gain * (each * signs)[:, is_free],
                gain * (response.by_place * heights)[:, : len(places)],
            ]
        )
        moved = gain * (response.by_shift * heights)[:, : len(places)]
        return lamp * level, derivatives, moved


def _shares(values: Floats) -> Floats:
    others = values[2:BLUR_PARAMETERS]
    return np.concatenate([[1 - others.sum()], others])


@dataclass(frozen=True)
class BlurFit:
    model: BlurModel
    values: Floats  # (p,)
    prior: Floats  # (p,)
    u_prior: Floats  # (p,)
    weights: Floats  # (s,): one over each sample's variance
    cost: float = np.inf  # chi-square, with the priors' part
    span: Floats | None = None  # (e,): if q is held, the edges' standard uncertainty from it, with its sign
    u_glare: float = 0.0  # px: what the fit of a glare leaves open of each mark's place

    @property
    def places(self) -> Floats:
        return self.values[self.model.first_place :]

    @property
    def width(self) -> float:
        """The px by which an edge moves per unit of threshold: one over the steepest slope of S."""
        return float(np.exp(self.values[1]) / max(_shares(self.values) @ STEEPEST, STEEPEST[0] / 5))

    def to(self, profile: Floats, tolerance: float = _CONVERGED) -> "BlurFit":
        """The fit to `profile` that starts from this one, by Levenberg and Marquardt's method."""

        def trial(values: Floats) -> tuple[float, Floats, Floats]:
            fitted, derivatives, _ = self.model(values)
            misfit, pull = profile - fitted, (self.prior - values) / self.u_prior
            gradient = derivatives.T @ (self.weights * misfit) + pull / self.u_prior
            return float(self.weights @ misfit**2 + pull @ pull), gradient, self._information(derivatives)

        values, damping = self.values, 1e-6
        cost, gradient, information = trial(values)
        for _ in range(_MOST_ITERATIONS):
            step = np.linalg.solve(information + damping * np.diag(np.diag(information)), gradient)
            moved = values + step
            moved[0] = max(moved[0], values[0] / 2, _LEAST_Q)
            moved[1] = max(values[1] + np.clip(step[1], -0.5, 0.5), np.log(_LEAST_SIGMA))
            if step @ gradient < tolerance:
                return replace(self, values=moved, cost=cost)
            if (found := trial(moved))[0] < cost:
                values, damping = moved, damping / 10
                cost, gradient, information = found
            else:
                damping = max(damping * 10, 1e-6)
        return replace(self, values=values, cost=cost)

    def modes(self) -> tuple[Floats, Floats]:
        """The errors of the edges as independent patterns: those (k, e) that come of all other parameters, and
        those (e, e) that the noise would cause if the others were known.

        The first BLUR_PARAMETERS patterns are those of the contrast and the blur, in the same order in every fit.
        """
        information, first = self._information(self.model(self.values)[1]), self.model.first_place
        scale = np.sqrt(np.diag(information))
        covariance = np.linalg.inv(information / np.outer(scale, scale))
        patterns = (np.linalg.cholesky((covariance + covariance.T) / 2)[first:] / scale[first:, None]).T
        if self.span is not None:
            patterns[0] = self.span
        of_glare = np.zeros((self.model.marks if self.u_glare else 0, len(self.places)))
        for pattern, edges in zip(of_glare, self.model.edges_of_marks, strict=False):
            pattern[edges] = self.u_glare
        return np.concatenate([patterns[:first], of_glare]), patterns[first:]

    def holding(self, q: float) -> "BlurFit":
        """The start of a fit with this q. Each mark keeps its middle and, as far as it can, its area and its spread."""
        values, prior, u_prior = self.values.copy(), self.prior.copy(), self.u_prior.copy()
        steps, places, factor = self.model.steps, self.places.copy(), q / self.values[0]
        starts = np.flatnonzero(steps.entering[:-1] & ~steps.entering[1:])
        widths = places[starts + 1] - places[starts]
        places[starts] -= (factor - 1) * widths / 2
        places[starts + 1] += (factor - 1) * widths / 2
        variances = (factor**2 - 1) * widths**2 / 12
        if steps.is_radial and not steps.entering[0]:  # a dot
            variances = (factor - 1) * places[:1] ** 2 / 4
            places[0] *= np.sqrt(factor)
        if len(variances):
            sigma = np.exp(values[1])
            values[1] = np.log(max(sigma**2 - np.median(variances), sigma**2 / 2)) / 2
        values[0], prior[0], u_prior[0], values[self.model.first_place :] = q, q, _HELD, places
        return replace(self, values=values, prior=prior, u_prior=u_prior)

    def _information(self, derivatives: Floats) -> Floats:
        information: Floats = (derivatives.T * self.weights) @ derivatives + np.diag(self.u_prior**-2.0)
        return information


def fit_blur(steps: Steps, across: Floats, profile: Floats, variances: Floats) -> BlurFit:
    """The fit to a `profile` at the places `across`, whose noise acts as independent samples of these `variances`."""
    gaussian, free, (low, high) = _first_fits(
        steps, across, profile, variances, 2 if steps.own.sum() > 4 else 1
    )
    # No more terms than marks, so that the light cannot follow the marks themselves.
    if (further := min(free.model.marks, _MOST_LIGHT_DEGREE) - free.model.light_degree) > 0:
        uneven = _first_fits(steps, across, profile, variances, free.model.light_degree + further)
        if free.cost - uneven[1].cost > _LIGHT_WORTHWHILE * further:
            moves = (uneven[1].places - free.places)[free.model.edges_of_marks].mean(axis=1)
            u_glare = _LEFT_OF_GLARE * float(np.abs(moves).max())
            gaussian, free = (replace(fit, u_glare=u_glare) for fit in uneven[:2])
            low, high = uneven[2]
    prior, loose, floor = gaussian.prior, free.u_prior, (_LEAST_MISFIT * free.model.seen_contrast) ** 2
    free = replace(free, weights=1 / (variances + floor + _misfit(free, profile, variances))).to(profile)
    if not steps.is_radial and np.diff(free.places).min(initial=np.inf) > _RESOLVED * free.width:
        return free
    grid = np.linspace(low if steps.dark else min(low, gaussian.values[0] / 2), high, _TRIED)
    loosened, tried = [free], []
    for share in _DEFOCUSED:
        lens = replace(gaussian, values=gaussian.values.copy(), prior=prior.copy(), weights=free.weights)
        lens.values[BLUR_PARAMETERS - 1] = lens.prior[BLUR_PARAMETERS - 1] = share
        own = _over_contrasts(lens, loose, profile, grid, free.cost)
        best = min(own, key=lambda fit: fit.cost)
        loosened.append(replace(best, prior=lens.prior, u_prior=loose).to(profile))
        tried += own
    return _spanning(loosened, tried)


def _first_fits(
    steps: Steps, across: Floats, profile: Floats, variances: Floats, light_degree: int
) -> tuple[BlurFit, BlurFit, tuple[float, float]]:
    """Rough fits with a Gaussian blur and with one of any shape, and the least and the most that q can be."""
    in_mark, on_ground = _levels(steps, across, profile)
    seen = max(abs(in_mark - on_ground), 1e-6 * abs(on_ground), 1e-12)
    model = BlurModel(steps, across, seen, light_degree)
    # A dark mark has q = 1 if it is black. A bright one has q = 1 if it is no brighter than it looks.
    low, high = (1.0, max(on_ground / seen, 1.0)) if steps.dark else (_BRIGHTEST, 1.0)
    neighbours = int((~steps.own).sum())
    unseen = model.first_place - BLUR_PARAMETERS - 1 - model.light_degree - model.marks - neighbours
    rows = [
        ((low + high) / 2, max((high - low) / np.sqrt(12), _LEAST_U_Q)),
        (np.log(steps.sigma), _U_LOG_SIGMA),
        *[(share, _HELD) for share in _SHARES],
        (on_ground, _U_GROUND * max(on_ground, seen)),
        *[(0.0, _U_LIGHT)] * model.light_degree,
        *[(0.0, _U_MARK)] * model.marks,
        *[(1.0, _U_NEIGHBOUR)] * neighbours,
        *[(0.0, 1.0)] * unseen,
        *zip(steps.places, steps.sigma * np.where(steps.own, _U_PLACE, _U_NEIGHBOUR_PLACE), strict=True),
    ]
    prior, u_prior = np.array(rows).T
    start = np.concatenate([[high], prior[1:]])
    floor = (_LEAST_MISFIT * seen) ** 2
    # The first weights are modest, since a Gaussian may fit poorly, and the priors must then still hold it.
    gaussian = BlurFit(model, start, prior, u_prior, 1 / (variances + 100 * floor)).to(profile, _ROUGHLY)

    loose = u_prior.copy()
    loose[2:BLUR_PARAMETERS] = _U_SHARES
    return gaussian, replace(gaussian, u_prior=loose).to(profile, _ROUGHLY), (low, high)


def _over_contrasts(
    lens: BlurFit, loose: Floats, profile: Floats, grid: Floats, cost: float
) -> list[BlurFit]:
    """The fits with each q of `grid`, until they get hopelessly worse than `cost`.

    Each is made first with the lens's own shape. A free shape, with the priors `loose`, would keep the last widths.
    """
    fits: list[BlurFit] = []
    for q in grid:
        lens = lens.holding(q).to(profile, 10 * _ROUGHLY)
        fits.append(replace(lens, u_prior=np.concatenate([[_HELD], loose[1:]])).to(profile, _ROUGHLY))
        if fits[-1].cost > min(fit.cost for fit in fits) + _HOPELESS and fits[-1].cost > cost:
            break
    return fits


def _spanning(loosened: list[BlurFit], tried: list[BlurFit]) -> BlurFit:
    """The best of the fits with a free q, if its own uncertainty reaches all other solutions.

    Otherwise it is a solution amid those, with q held, and with a `span` that reaches them. One that fits nearly as
    well as the best counts as the end of a rectangular distribution, and a poorer one as further.
    """
    fits = loosened + tried
    costs = np.array([fit.cost - ((fit.values[0] - fit.prior[0]) / fit.u_prior[0]) ** 2 for fit in fits])
    rises = costs - costs.min()
    # Halved, since the best of many fits is better by chance, and the noise is only roughly known.
    distances = np.sqrt(np.maximum(rises / 2, 3.0))  # in standard uncertainties
    steps = fits[0].model.steps
    outward = np.where(steps.entering, -1.0, 1.0) * steps.own / steps.own.sum()
    sizes = np.array([fit.places @ outward for fit in fits])  # how far the marks reach

    def reaches(size: float) -> Floats:
        return np.where(rises < _PLAUSIBLE, (sizes - size) / distances, 0.0)

    best = int(rises[: len(loosened)].argmin())
    if np.abs(reaches(sizes[best])).max() <= np.linalg.norm(fits[best].modes()[0] @ outward):
        return fits[best]
    middle = np.average(sizes, weights=np.exp(-rises / 2))
    chosen = int(np.where(rises < 4, np.abs(sizes - middle), np.inf).argmin())
    if not steps.dark and rises[0] < _PLAUSIBLE / 4:
        chosen = 0  # the range of a bright mark's q is an assumption, so its middle says little
    reach = reaches(sizes[chosen])
    far = int(np.abs(reach).argmax())
    span = (fits[far].places - fits[chosen].places) / distances[far] * np.sign(reach[far])
    return replace(fits[chosen].holding(fits[chosen].values[0]), span=span)


def _levels(steps: Steps, across: Floats, profile: Floats) -> tuple[float, float]:
    """The brightness in the middle of a typical own mark, and that of the ground where it is clearest."""
    bounds = np.concatenate([[-np.inf], steps.places, [np.inf]])
    marks = np.flatnonzero(steps.own) + steps.entering[steps.own]  # the stretch on each edge's marked side
    deepest = np.min if steps.dark else np.max
    inside = [profile[(across >= bounds[k] - 1) & (across <= bounds[k + 1] + 1)] for k in np.unique(marks)]
    in_mark = np.median([deepest(values) for values in inside if len(values)])
    return float(in_mark), float(np.quantile(profile, 0.95 if steps.dark else 0.05))


def _misfit(fit: BlurFit, profile: Floats, variances: Floats) -> float:
    """The variance to add to each sample for what the model and the stated noise leave unexplained.

    Such a misfit is smooth, so it counts once for each stretch as wide as the blur, and not for each sample.
    """
    across = fit.model.across
    spacing = float(np.median(np.diff(across)))
    residuals = profile - fit.model(fit.values)[0]
    excess = max(float(np.mean(residuals**2 - variances * spacing * 2 / 3)), 0.0)  # 2/3: of interpolation
    return excess * fit.width / spacing
