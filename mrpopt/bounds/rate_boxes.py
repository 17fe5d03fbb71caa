"""Boxes of continuous rates, each for one choice of the counts: how to bound them and cut them.

Boxes are kept in a NumPy record array. Each stores the convex functions of `reflection` at its
corners and centre. Cutting it then needs new solves only on the cut and at the two new centres.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mrpopt._arrays import Array
from mrpopt.bounds import reflection
from mrpopt.bounds.means import Tick, mean_solver
from mrpopt.bounds.signomials import Signomial
from mrpopt.bounds.statement import Mean, Source, Statement
from mrpopt.bounds.truncation import PAD, TINY
from mrpopt.problem.scores import Designs
from mrpopt.solver.parametric import Unsuitable

MAX_RATES = 6  # The number of a box's corners is 2 to this power.
_WIDEST_TOP_PART = 100  # A very wide box is cut at its high end divided by this factor.
_LIMIT_SLACK = 1e10 * TINY  # This allows for the TINY that is added to each mean.
_TOO_SMALL_TO_DIVIDE_BY = 1e20 * TINY
_BOUND_WORK = 1.0  # for each term and each function, at each point of a box


class RateBoxes:
    """Makes, bounds and cuts the boxes of one problem.

    A box has these fields:
        choice, label: its choice of the counts, and a number that identifies that choice.
        low, high: the ends of each of its rates.
        bound: a lower bound on the objective of its feasible points.
        cut: the rate to cut next, or `NO_CUT`.
        best_value, best_rates: the objective and the rates at its best feasible corner or centre.
        convex, coefficients, ceilings, curvatures: the arguments of `reflection.bound_boxes`.
    """

    def __init__(self, statement: Statement, choices: Designs, tick: Tick) -> None:
        """Collect the problem's terms from `choices`, which must between them have every term."""
        self._statement, self._tick, variables = statement, tick, statement.variables
        if len(variables) > MAX_RATES:
            raise Unsuitable(f"more than {MAX_RATES} decisions are continuous")
        # Row 0 is the objective, and the others are the limits. Each term of each row has a column.
        rows = [list(row.terms) for row in self._signomials(choices)]
        keys = [(number, powers) for number, row in enumerate(rows) for powers in row]
        self._columns = {key: column for column, key in enumerate(keys)}
        terms = [dict(powers) for _, powers in keys]
        rewards: dict[Source, list[str]] = defaultdict(list)
        for mean in sorted({k for term in terms for k in term if isinstance(k, Mean)}, key=str):
            rewards[mean.source].append(mean.reward)
        self._means = [Mean(source, name) for source, names in rewards.items() for name in names]
        self._solvers = [mean_solver(statement, *pair, tick) for pair in rewards.items()]

        # The convex functions are the logarithms of the rates, of each Z·mean, and of each Z.
        def powers_of(factors: list[Mean] | tuple[str, ...]) -> Array:
            table = [[term.get(factor, 0.0) for factor in factors] for term in terms]
            return np.array(table).reshape(len(terms), len(factors))

        self._rate_powers, self._mean_powers = powers_of(variables), powers_of(self._means)
        is_from = [[mean.source == source for source in rewards] for mean in self._means]
        z_powers = -self._mean_powers @ np.reshape(is_from, (len(self._means), len(rewards)))
        powers = np.hstack([self._rate_powers, self._mean_powers, z_powers])
        starts = np.cumsum([0, *map(len, rows)])
        self._table = reflection.TermTable(starts, powers, statement.evaluator.goal != "cost")
        self._is_divisor = ((self._mean_powers != 0) & (self._mean_powers < 1)).any(axis=0)

        rates, functions, self._next_label = len(variables), powers.shape[1], 0
        self._rate_axes = [statement.space.names.index(name) for name in variables]
        self._box_work = _BOUND_WORK * (2**rates + 1) * (len(terms) + functions)
        self._is_high = (np.arange(2**rates)[:, None] >> np.arange(rates)) % 2 == 1  # by corner
        self.dtype = np.dtype(
            [
                ("choice", float, (len(statement.space.axes),)),
                *((name, float, (rates,)) for name in ("low", "high", "best_rates")),
                *((name, float) for name in ("bound", "best_value")),
                *((name, np.int64) for name in ("label", "cut")),
                *((name, float, (len(terms),)) for name in ("coefficients", "ceilings")),
                ("curvatures", float, (rates, functions)),
                ("convex", float, (2**rates + 1, functions)),
            ]
        )

    @property
    def least_work(self) -> float:
        """A low estimate of the work of one choice."""
        return sum(solver.least_work for solver in self._solvers)

    def _signomials(self, choices: Designs) -> Iterator[Signomial]:
        yield self._statement.objective(choices)
        yield from (excess - _LIMIT_SLACK for excess in self._statement.limits(choices))

    def _coefficients(self, choices: Designs) -> Array:
        """Return the coefficients by choice and term. They include the powers of a rate of 0."""
        table = np.zeros((choices.shape[1], len(self._columns)))
        for number, row in enumerate(self._signomials(choices)):
            for powers, coefficient in row.terms.items():
                table[:, self._columns[number, powers]] = coefficient
        with np.errstate(all="ignore"):
            is_zero = choices[self._rate_axes].T[:, None, :] == 0
            factors = np.where(is_zero, 0.0**self._rate_powers, 1.0).prod(axis=2)
            table = np.where(table == 0, 0.0, table * factors)
        if not (table > -np.inf).all():
            raise Unsuitable("a formula is not a finite number for some designs in the ranges")
        return table

    def _extremes(self, low: Array, high: Array, largest: Array) -> tuple[Array, Array]:
        """Return the least and the greatest value of each term, without its coefficient.

        `largest` is a ceiling on each mean.
        """
        ends = [_logarithm(x)[:, None, :] * self._rate_powers for x in (low, high)]
        least, most = np.minimum(*ends).sum(axis=2), np.maximum(*ends).sum(axis=2)
        with np.errstate(all="ignore"):
            powers = self._mean_powers
            means = np.where(powers < 0, np.inf, (largest[:, None, :] + TINY) ** powers)
            has_mean = powers.any(axis=1)
            return np.where(has_mean, 0.0, np.exp(least)), np.exp(most) * means.prod(axis=2)

    def _largest_means(self, choices: Designs) -> Array:
        """Return a ceiling on each mean that holds in any chain, by choice."""
        table = np.full((choices.shape[1], len(self._means)), np.inf)
        for column, mean in enumerate(self._means):
            if not mean.source.case and mean.source.restarting is None:
                table[:, column] = self._statement.ceiling(mean.reward, choices)
        return table

    def bound_without_solving(self, choices: Designs, high: Array) -> Array:
        """Return the sum of each term's least value, or infinity if a limit cannot be met."""
        coefficients = self._coefficients(choices)
        least, most = self._extremes(choices[self._rate_axes].T, high, self._largest_means(choices))
        with np.errstate(all="ignore"):
            terms = coefficients * np.where(coefficients < 0, most * (1 + PAD), least * (1 - PAD))
            terms = np.where(coefficients == 0, 0.0, terms)
            rows = [part.sum(axis=1) for part in np.split(terms, self._table.starts[1:-1], axis=1)]
        is_infeasible = np.isinf(coefficients).any(axis=1) | (np.array(rows)[1:] > 0).any(axis=0)
        return np.where(is_infeasible, np.inf, rows[0])

    def root_boxes(self, choices: Designs, high: Array, bounds: Array) -> Array:
        """Return a bounded box for each choice, from the choice's own rates up to `high`.

        A rate that has no effect on a choice is fixed at its high end.
        """
        count = choices.shape[1]
        boxes = np.zeros(count, self.dtype)
        boxes["choice"], boxes["bound"] = choices.T, bounds
        boxes["label"] = self._next_label + np.arange(count)
        self._next_label += count
        boxes["coefficients"] = self._coefficients(choices)
        has_effect = (boxes["coefficients"] != 0) @ (self._rate_powers != 0)
        ceilings = [np.empty((count, 0))]
        for solver in self._solvers:
            largest, is_read = solver.describe(choices)
            ceilings.append(largest)
            has_effect |= is_read
        boxes["low"], boxes["high"] = np.where(has_effect, choices[self._rate_axes].T, high), high
        largest = np.minimum(np.hstack(ceilings), self._largest_means(choices))
        boxes["ceilings"] = self._extremes(boxes["low"], high, largest)[1]
        widths = _logarithm(high) - _logarithm(boxes["low"])
        boxes["curvatures"] = widths[:, :, None] ** 2

        corners = np.where(self._is_high[:, None, :], high, boxes["low"])
        boxes["convex"] = self._convex(boxes, np.concatenate([corners, _centres(boxes)[None]]))
        return self._with_bounds(boxes)

    def halves(self, boxes: Array) -> Array:
        """Cut each box across its rate `cut`, and return the bounded halves."""
        each, cut = np.arange(len(boxes)), boxes["cut"]
        low, high = boxes["low"][each, cut], boxes["high"][each, cut]
        middle = np.maximum(np.sqrt(low * high), high / _WIDEST_TOP_PART)
        both = concatenated([boxes, boxes])
        lower, upper = both[: len(boxes)], both[len(boxes) :]
        lower["high"][each, cut] = upper["low"][each, cut] = middle

        # By box, the corners at the low and at the high end of the rate that is cut.
        at_low = np.array([np.flatnonzero(~is_high) for is_high in self._is_high.T])[cut]
        at_high, rows = at_low + (1 << cut)[:, None], each[:, None]
        on_cut = np.where(self._is_high[at_high.T], lower["high"], lower["low"])
        new = self._convex(boxes, np.concatenate([on_cut, [_centres(lower), _centres(upper)]]))
        lower["convex"][rows, at_high] = upper["convex"][rows, at_low] = new[:, :-2]
        lower["convex"][:, -1], upper["convex"][:, -1] = new[:, -2], new[:, -1]

        # Each function's distance below its chord measures its second difference along this rate.
        # A half has a quarter of that second difference.
        share = (np.log(middle / low) / np.log(high / low))[:, None, None]
        ends = boxes["convex"][rows, at_low], boxes["convex"][rows, at_high]
        below_chord = abs((1 - share) * ends[0] + share * ends[1] - new[:, :-2])
        curvature = np.nan_to_num(below_chord.mean(axis=1) / 2)
        lower["curvatures"][each, cut] = upper["curvatures"][each, cut] = curvature
        return self._with_bounds(both)

    def _convex(self, boxes: Array, rates: Array) -> Array:
        """Return the convex functions at `rates[point, box]`, indexed by box and then by point."""
        points, count, _ = rates.shape
        designs, flat = np.tile(boxes["choice"].T, points), rates.reshape(points * count, -1)
        designs[self._rate_axes] = flat.T
        labels = np.tile(boxes["label"], points)
        solved = [solver.solve(designs, labels) for solver in self._solvers]
        rows = [_logarithm(flat).T]
        if solved:
            means = np.vstack([own for own, _ in solved])
            means[self._is_divisor[:, None] & (means < _TOO_SMALL_TO_DIVIDE_BY)] = np.nan
            each_log_z = np.vstack([np.tile(log_z, (len(own), 1)) for own, log_z in solved])
            rows += [np.log(means + TINY) + each_log_z, *(log_z for _, log_z in solved)]
        return np.vstack(rows).reshape(-1, points, count).T

    def _with_bounds(self, boxes: Array) -> Array:
        """Fill in each box's bound, its best point and its next cut."""
        widths = (_logarithm(boxes["high"]) - _logarithm(boxes["low"])) ** 2
        convex, coefficients, ceilings = (
            np.ascontiguousarray(boxes[x]) for x in ("convex", "coefficients", "ceilings")
        )
        # The added term ensures that a rate is cut in the end, even if its estimate is too low.
        curvatures = boxes["curvatures"] + 1e-3 * widths[:, :, None]
        results = reflection.bound_boxes(self._table, convex, coefficients, ceilings, curvatures)
        self._tick(len(boxes) * self._box_work)
        boxes["bound"] = np.maximum(boxes["bound"], results[:, reflection.BOUND])
        cut = results[:, reflection.CUT].astype(int)
        has_width = widths[np.arange(len(boxes)), cut] > 1e-24
        boxes["cut"] = np.where(has_width, cut, reflection.NO_CUT)
        boxes["best_value"] = results[:, reflection.BEST_VALUE]
        point = results[:, reflection.BEST_POINT].astype(int)[:, None]
        corners = np.where((point >> np.arange(widths.shape[1])) % 2, boxes["high"], boxes["low"])
        boxes["best_rates"] = np.where(point == len(self._is_high), _centres(boxes), corners)
        return boxes

    def best_design(self, box: Array) -> Array:
        design = np.array(box["choice"])
        design[self._rate_axes] = box["best_rates"]
        return design


def concatenated(tables: list[Array]) -> Array:
    """Concatenate tables of boxes as plain bytes, which is many times faster than by field."""
    return np.concatenate([table.view(np.uint8) for table in tables]).view(tables[0].dtype)


def _centres(boxes: Array) -> Array:
    low, high = boxes["low"], boxes["high"]
    return np.asarray(np.sqrt(low * high).clip(low, high))


def _logarithm(rates: Array) -> Array:
    """Treat a rate of 0 as 1, because its powers are already in the coefficients."""
    return np.asarray(np.log(np.where(rates > 0, rates, 1.0)))
