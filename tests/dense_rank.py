"""The rank of a model's dense Jacobian, written without any of the package's code.

Every parameter that the manual names is free here, with no identifying constraint and no merging
of persons. Derivatives are complex steps, so they are exact to rounding. Each array has a first
axis with one entry for each derivative.
"""

import numpy as np
from combinations import COMPARISONS, N_LEVELS, call
from scipy import special

_STEP = 1e-30
#: Singular values of the column-scaled Jacobian below this are zero.
ZERO = 3e-10


def dense_rank(case, data=None):
    return int((singular_values(case, data) > ZERO).sum())


def singular_values(case, data=None):
    _, usual, options = call(case)
    data = usual if data is None else data
    if case.get("weights") == "frequency":
        data = data.isel(person=np.repeat(np.arange(data.sizes["person"]), data["count"]))
    count = _Model(case, data, options, 0).used
    jacobian = _Model(case, data, options, count).observables().imag / _STEP
    lengths = np.linalg.norm(jacobian, axis=1, keepdims=True)
    jacobian = jacobian / np.maximum(lengths, 1e-3 * lengths.max(initial=1e-3))
    return np.linalg.svd(jacobian, compute_uv=False) if count else np.zeros(0)


class _Model:
    def __init__(self, case, data, options, count):
        self.case, self.data, self.options, self.count = case, data, options, count
        self.rng, self.used = np.random.default_rng(5), 0
        self.kind, self.dim, self.joint = case["kind"], case["dim"], case["method"] == "joint"
        self.unfolds = case["geometry"] == "unfold" and self.dim > 0
        self.random = case.get("random", ())
        self.answers = data["rating" if "rating" in data else "choice"].values
        if self.kind in COMPARISONS:
            self.kind, self.answers = "pairs", _compared(self.answers, data)
        self.n, self.m = data.sizes["person"], data.sizes["object"]
        self.threshold = case.get("threshold", self.default_threshold())
        self.draw_points()
        self.draw_constants()
        if self.kind == "ratings":
            self.draw_scale()
        if not self.joint:
            self.draw_population()

    def theta(self, *shape, about=0.0, within=1.0):
        size = int(np.prod(shape))
        values = np.ravel(about + within * self.rng.uniform(-1, 1, shape))
        values = values + 1j * _STEP * np.eye(self.count, size, -self.used)
        self.used += size
        return values.reshape(self.count, *shape)

    def constant(self, values):
        return np.broadcast_to(values, (self.count, *np.shape(values))).astype(complex)

    def default_threshold(self):
        if self.dim == 0:
            return "object"
        if self.kind == "picks":
            return "person" if self.joint else "object"
        return "none" if self.unfolds or (self.kind == "pairs" and self.joint) else "object"

    def design(self, side, prefix):
        size = self.data.sizes[side]
        how = self.case.get(f"{side}s")
        if how in (None, "coordinates"):
            return np.eye(size)
        columns = [np.ones(size), self.data[f"{prefix}1"], self.data[f"{prefix}2"]]
        return np.column_stack(columns[how == "no intercept" :])

    def points(self, side, design):
        given = self.options.get(f"fixed_{side}s")
        if given is None:
            return design @ self.theta(design.shape[1], self.dim, within=0.9)
        if self.case[f"{side}s"] == "coordinates":
            given = given.loc[self.data[side].values]
        return self.constant(design @ given.to_numpy())

    def draw_points(self):
        self.z = np.zeros((1, 0))
        self.x, z = self.design("object", "x"), self.design("person", "z")
        self.objects = self.points("object", self.x)
        if self.joint:
            self.persons = self.points("person", z)
        elif "persons" in self.case:
            # Three kinds of person span two covariates.
            self.z = np.unique(z - z.mean(0), axis=0)[::5][:3]
            self.persons = 0.5 * self.points("person", self.z)
        else:
            self.persons = self.constant(np.zeros((1, self.dim)))
        picks, asked = np.nan_to_num(self.answers), ~np.isnan(self.answers).all(axis=1)
        if self.case.get("centroid") == "persons":
            self.persons = _shares(picks, np.ones(self.m)) @ self.objects
        if self.case.get("centroid") == "objects":
            weights = self.data["count"].values if self.case.get("weights") == "survey" else 1
            self.objects = _shares(picks.T * weights, asked * weights) @ self.persons

    def draw_constants(self):
        rows = self.persons.shape[1]
        self.constants, self.intercept = self.constant(np.zeros((rows, self.m))), 0.0
        self.order = self.theta(1, 1, 1) if "order_effect" in self.options else 0.0
        self.tie = self.theta(1, 1, 1, 1, about=1, within=0.5) if "ties" in self.options else None
        if self.threshold == "object":
            self.constants = self.constants + (self.theta(self.x.shape[1]) @ self.x.T)[:, None]
        if self.threshold == "person":
            self.constants = self.constants + self.theta(rows, 1)
        if self.threshold == "common" or (self.kind == "ratings" and not self.unfolds):
            self.constants = self.constants + self.theta(1, 1)
        self.saliences, self.gain = self.constant(np.ones((rows, self.dim))), 1.0
        if "salience" in self.case:
            self.saliences = self.theta(rows, self.dim, about=1, within=0.5)
        if "stretch" in self.case or "noise" in self.case:
            self.gain = self.theta(rows, 1, 1, about=1, within=0.5)

    def draw_scale(self):
        case = self.case
        self.independent = self.joint or "sampling" in case
        can_split = case["geometry"] == "unfold" and not self.independent
        self.variance = case.get("variance", "split" if can_split else "equal")
        group = np.zeros(self.m, int)
        if self.variance in ("object", "family"):
            group = np.unique(self.data[self.variance], return_inverse=True)[1]
        columns = self.dim if "isotropic" in case and "likelihood" in case else 1
        self.variances = self.theta(group.max() + 1, columns, about=0.6, within=0.4)[:, group]
        steps = np.arange(1, N_LEVELS) / 2
        transform = case.get("transform", "linear" if "likelihood" in case else "ordinal")
        self.cuts = self.constant(steps)
        if transform == "ordinal":
            self.cuts = self.theta(len(steps), about=steps, within=0.2)
        if transform == "power":
            self.cuts = steps ** self.theta(1, about=1, within=0.3)
        if transform in ("linear", "power"):
            self.cuts = self.theta(1, within=0.1) + self.theta(1, about=1, within=0.2) * self.cuts

    def draw_population(self):
        case, dim, fixed = self.case, self.dim, "fixed_objects" in self.options
        count = int(case.get("segments", "1")[0])
        self.shares = _normalised(self.theta(count, about=1, within=0.4))
        self.centres = self.theta(count, dim, within=1.2)
        if self.unfolds and not fixed:
            self.centres = self.centres - self.shares[:, None] @ self.centres
        self.nodes, self.masses = self.rule()
        root, rates = self.constant(np.eye(dim)), self.kind == "ratings" and self.unfolds
        if rates and self.variance == "equal":
            root = root * np.sqrt(self.variances[:, :1])
        elif rates and "isotropic" not in case:
            root = root * self.theta(1, 1, about=0.7, within=0.1)
        elif fixed and "likelihood" not in case:
            root = 0.7 * root + np.tril(self.theta(dim, dim, within=0.3))
        elif self.unfolds:
            root = root * self.theta(1, dim, about=np.linspace(0.8, 0.4, dim), within=0.05)
        scales = np.ones((count, 1, 1))
        if "own" in case.get("segments", ""):
            scales = self.theta(
                count, 1, 1, about=np.linspace(0.6, 1.1, count)[:, None, None], within=0.05
            )
            scales = scales / scales.prod(axis=1, keepdims=True) ** (1 / count)
        self.roots = root[:, None] * scales
        if set(self.random) - {"object"}:
            self.effect_sd = self.theta(1, 1, 1, about=0.5, within=0.1)
        if "person" in self.random:
            self.slopes = self.theta(1, dim, 1, within=0.3)
            self.means = self.theta(self.z.shape[1], within=0.3) @ self.z.T

    def rule(self):
        if self.dim == 0 or "sampling" in self.case:
            return self.constant(np.zeros((1, self.dim))), self.constant([1.0])
        if "latent" in self.case:
            size = self.case.get("nodes", {1: 11, 2: 5, 3: 4}[self.dim])
            grid = _product(np.polynomial.hermite_e.hermegauss(size)[0], self.dim)
            masses = _normalised(self.theta(len(grid), about=1, within=0.8))
            grid = grid - masses[:, None] @ grid
            return grid / np.sqrt(masses[:, None] @ grid**2), masses
        grid = _product(0.42 * np.arange(-18, 19), self.dim)
        grid = grid[np.linalg.norm(grid, axis=1) < 7.5]
        return self.constant(grid), _normalised(self.constant(np.exp(-(grid**2).sum(axis=1) / 2)))

    def gaps(self, points):
        """Return weighted squared differences, person × point × object × dimension."""
        gaps = (points[:, :, :, None] - self.objects[:, None, None]) ** 2
        if self.kind == "ratings" and "person" in self.random:
            gaps = gaps * np.exp(-0.4 * self.intercept[..., None])
        return gaps * self.saliences[:, :, None, None]

    def worths(self, points):
        if not self.unfolds:
            utility = points @ self.objects.swapaxes(1, 2)[:, None]
        elif "power" in self.case and self.joint:
            # On a line the rank depends on the points' order. Any other power has the highest.
            utility = -((self.gaps(points).sum(axis=-1) + 1e-13) ** (0.5 if self.dim > 1 else 0.6))
        elif "power" in self.case:
            # A bare cusp defeats the rule.
            utility = -np.sqrt(self.gaps(points).sum(axis=-1) + 2)
        else:
            utility = -self.gaps(points).sum(axis=-1)
        worth = self.gain * utility + self.constants[:, :, None] + self.intercept
        if self.kind != "pairs":
            return worth
        first, second = np.triu_indices(self.m, 1)
        return worth[..., first] - worth[..., second] + self.order

    def chances(self, points):
        """Return what each answer reveals, person × point × question × answer."""
        if self.kind != "ratings":
            worth = self.worths(points)[..., None]
            if self.tie is not None:
                weights = [np.exp(worth / 2), self.tie + 0 * worth, np.exp(-worth / 2)]
                return _normalised(np.concatenate(weights, axis=-1))[..., :2]
            if self.joint:
                return worth
            # Flat curves suit the fine rule, but only steep ones tell many masses apart.
            worth = worth * (2.5 if "latent" in self.case else 1)
            return special.ndtr(worth / 2) if "link" in self.case else 1 / (1 + np.exp(-worth))
        cuts, variances = self.cuts[:, None, None, None], self.variances[:, None, None]
        if not self.unfolds:
            standard = (self.worths(points)[..., None] + cuts - 1) / np.sqrt(variances)
            return standard if self.joint else special.ndtr(standard / 2)
        gaps = self.gaps(points)
        if "likelihood" in self.case and self.independent:
            # The closed form knows three cumulants of each squared distance.
            cumulants = [
                (variances ** (r - 1) * (variances + r * gaps)).sum(axis=-1, keepdims=True)
                / cuts ** (2 * r)
                for r in (1, 2, 3)
            ]
            return 1 / (1 + np.concatenate(cumulants, axis=-1))
        # The Laplace transform of a squared distance determines its distribution.
        rate = 0.3 / cuts[..., None] ** 2
        widened = 1 + 2 * rate * variances[..., None, :]
        return np.exp(-(rate * gaps[..., None, :] / widened + np.log(widened) / 2).sum(axis=-1))

    def observables(self):
        if self.joint:
            seen = self.chances(self.persons[:, :, None])[:, :, 0][:, ~np.isnan(self.answers)]
            return seen.reshape(self.count, np.prod(seen.shape[1:]))
        points = self.nodes[:, None] @ self.roots.swapaxes(2, 3) + self.centres[:, :, None]
        weights = (self.shares[:, :, None] * self.masses[:, None]).reshape(self.count, 1, -1, 1)
        points = points.reshape(self.count, 1, weights.shape[2], self.dim)
        points = points + self.persons[:, :, None]
        if "person:object" in self.random:
            return self.normal_moments(points, weights)
        if "person" in self.random:
            points, weights = self.with_intercepts(points, weights)
        chances = self.chances(points)
        halves = np.array_split(np.arange(chances.shape[3]), 2)
        left, right = (self.some_events(chances[:, :, :, half]) for half in halves)
        return ((left * weights).swapaxes(2, 3) @ right).reshape(self.count, -1)

    def with_intercepts(self, points, weights):
        """Cross the points with nodes of a random intercept, which may go with all else."""
        nodes = 0.7 * np.arange(-10, 11)
        errors = np.tile(nodes, points.shape[2])[:, None]
        points, weights = (np.repeat(x, len(nodes), axis=2) for x in (points, weights))
        self.intercept = (
            points @ self.slopes + self.means[..., None, None] + self.effect_sd * errors
        )
        return points, weights * np.exp(-(errors**2) / 2) / np.exp(-(nodes**2) / 2).sum()

    def normal_moments(self, points, weights):
        """Return the first two moments of the differences of η, which are all if it is normal."""
        worth, identity = self.worths(points), np.eye(self.m)
        contrasts = np.subtract(*(identity[end] for end in np.triu_indices(self.m, 1)))
        squares = (worth * weights).swapaxes(2, 3) @ worth
        squares = squares + self.effect_sd**2 * (contrasts @ contrasts.T)
        means = (worth * weights).sum(axis=2, keepdims=True)
        return np.concatenate([means, squares], axis=2).reshape(self.count, -1)

    def some_events(self, chances):
        """Return the chances of sets of answers: all sets if they are few, else the small ones."""
        questions, answers = chances.shape[3:]
        if answers == 1 and questions <= 4:
            events = np.ones_like(chances[..., :1, 0])
            for question in range(questions):
                more = events * (2 * chances[..., question, :] - 1)
                events = np.concatenate([events, more], axis=-1)
            return events
        single = 2 * chances.reshape(*chances.shape[:3], -1) - 1
        sets = [self.rng.choice(questions, 3, replace=False) for _ in range(16)]
        sets = np.array(sets) * answers + self.rng.integers(answers, size=(16, 3))
        double = single[..., sets[:, 0]] * single[..., sets[:, 1]]
        triple = double[..., :8] * single[..., sets[:8, 2]]
        return np.concatenate([np.ones_like(single[..., :1]), single, double, triple], axis=-1)


def _compared(answers, data):
    """Return a table of pairs, with NaN where a person's answers do not compare the two."""
    if "pair" in data.dims:
        return answers
    seen = ~np.isnan(answers).reshape(len(answers), -1, data.sizes["object"])
    first, second = np.triu_indices(data.sizes["object"], 1)
    return np.where((seen[..., first] & seen[..., second]).any(axis=1), 1.0, np.nan)


def _shares(weights, otherwise):
    return _normalised(np.where(weights.any(axis=1, keepdims=True), weights, otherwise))


def _normalised(weights):
    return weights / weights.sum(axis=-1, keepdims=True)


def _product(ticks, dim):
    return np.stack(np.meshgrid(*[ticks] * dim), axis=-1).reshape(-1, dim)
