"""Boxes of continuous rates, each for one choice of the counts: how to bound them and cut them.

Boxes are kept in a NumPy record array. Each carries the convex functions at its points, so that
its halves need only the corners on the cut, which they share, and their own centres.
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

MAX_RATES = 6  # a box has 2 to this power corners
_WIDEST_TOP_PART = 100  # a very wide box is cut at this factor below its high end
_LIMIT_SLACK = 1e10 * TINY  # for the TINY that is added to each mean
_TOO_SMALL_TO_DIVIDE_BY = 1e20 * TINY
_WORK_PER_NUMBER = 0.5  # of the bound, for each term and function at each point


class RateBoxes:
    """Makes, bounds and cuts the boxes of one problem.

    The fields of a box are its `choice` and that choice's `label`, the `low` and `high` ends of its
    rates, its `bound`, the rate to `cut` next, the `best_value` of the objective at its feasible
    points with the `best_rates` there, and the arguments of `reflection.bound_boxes`.
    """

    def __init__(self, statement: Statement, choices: Designs, tick: Tick) -> None:
        """`choices` must be enough to show every term that the problem has."""
        self._statement, self._tick, variables = statement, tick, statement.variables
        if len(variables) > MAX_RATES:
            raise Unsuitable(f"more than {MAX_RATES} decisions are continuous")
        self._rows = [list(row.terms) for row in self._signomials(choices)]
        terms = [dict(powers) for row in self._rows for powers in row]
        rewards: dict[Source, list[str]] = defaultdict(list)
        for mean in sorted({k for term in terms for k in term if isinstance(k, Mean)}, key=str):
            rewards[mean.source].append(mean.reward)
        self._means = [Mean(source, name) for source, names in rewards.items() for name in names]
        self._solvers = [mean_solver(statement, *pair, tick) for pair in rewards.items()]

        # The convex functions are the logarithms of the rates, of each Z·mean, and of each Z.
        def powers_of(keys: list[Mean] | tuple[str, ...]) -> Array:
            table = [[term.get(key, 0.0) for key in keys] for term in terms]
            return np.array(table).reshape(len(terms), len(keys))

        self._rate_powers, self._mean_powers = powers_of(variables), powers_of(self._means)
        is_from = [[mean.source == source for source in rewards] for mean in self._means]
        z_powers = -self._mean_powers @ np.reshape(is_from, (len(self._means), len(rewards)))
        powers = np.hstack([self._rate_powers, self._mean_powers, z_powers])
        starts = np.cumsum([0, *map(len, self._rows)])
        self._table = reflection.TermTable(starts, powers, statement.evaluator.goal != "cost")
        self._is_divisor = ((self._mean_powers != 0) & (self._mean_powers < 1)).any(axis=0)

        rates, functions, self._labels = len(variables), powers.shape[1], 0
        self._places = [statement.space.names.index(name) for name in variables]
        self._is_high = (np.arange(2**rates)[:, None] >> np.arange(rates)) % 2 == 1  # by corner
        self.dtype = np.dtype(
            [
                ("choice", float, (len(statement.space.axes),)),
                *((name, float, (rates,)) for name in ("low", "high", "best_rates")),
                *((name, float) for name in ("bound", "best_value")),
                *((name, np.int64) for name in ("label", "cut")),
                *((name, float, (len(terms),)) for name in ("coefficients", "ceilings")),
                ("bends", float, (rates, functions)),
                ("convex", float, (2**rates + 1, functions)),
            ]
        )

    @property
    def least_work(self) -> float:
        """A low estimate of the work of one choice."""
        return sum(solver.least_work for solver in self._solvers)

    def _signomials(self, choices: Designs) -> Iterator[Signomial]:
        yield self._statement.objective(choices)
        yield from (excess - _LIMIT_SLACK for _, excess in self._statement.limits(choices))

    def _coefficients(self, choices: Designs) -> Array:
        """Return the coefficients by choice and term. They include the powers of a rate of 0."""
        rows = zip(self._rows, self._signomials(choices), strict=True)
        table = np.empty((choices.shape[1], len(self._rate_powers)))
        for term, value in enumerate(x.terms.get(powers, 0.0) for row, x in rows for powers in row):
            table[:, term] = value
        with np.errstate(all="ignore"):
            is_zero = choices[self._places].T[:, None, :] == 0
            factors = np.where(is_zero, 0.0**self._rate_powers, 1.0).prod(axis=2)
            table = np.where(table == 0, 0.0, table * factors)
        if not (table > -np.inf).all():
            raise Unsuitable("a formula is not a finite number for some designs in the ranges")
        return table

    def _extremes(self, low: Array, high: Array, largest: Array) -> tuple[Array, Array]:
        """Return the least and the most that each term can be, without its coefficient."""
        ends = [_logarithm(x)[:, None, :] * self._rate_powers for x in (low, high)]
        least, most = np.minimum(*ends).sum(axis=2), np.maximum(*ends).sum(axis=2)
        with np.errstate(all="ignore"):
            powers = self._mean_powers
            means = np.where(powers < 0, np.inf, (largest[:, None, :] + TINY) ** powers).prod(
                axis=2
            )
            return np.where(powers.any(axis=1), 0.0, np.exp(least)), np.exp(most) * means

    def _largest_means(self, choices: Designs) -> Array:
        """Return a ceiling on each mean that holds in any chain, by choice."""
        table = np.full((choices.shape[1], len(self._means)), np.inf)
        for column, mean in enumerate(self._means):
            if not mean.source.case and mean.source.restarting is None:
                table[:, column] = self._statement.ceiling(mean.reward, choices)
        return table

    def bound_without_solving(self, choices: Designs, high: Array) -> Array:
        """Bound the objective by each term's extreme. It is infinite if a limit cannot be met."""
        coefficients = self._coefficients(choices)
        least, most = self._extremes(choices[self._places].T, high, self._largest_means(choices))
        with np.errstate(all="ignore"):
            terms = coefficients * np.where(coefficients < 0, most * (1 + PAD), least * (1 - PAD))
            terms = np.where(coefficients == 0, 0.0, terms)
            rows = [part.sum(axis=1) for part in np.split(terms, self._table.starts[1:-1], axis=1)]
        is_infeasible = np.isinf(coefficients).any(axis=1) | (np.array(rows)[1:] > 0).any(axis=0)
        return np.where(is_infeasible, np.inf, rows[0])

    def bounded(self, choices: Designs, high: Array, bounds: Array) -> Array:
        """Return a box for each choice, from the choice's own rates up to `high`."""
        count = choices.shape[1]
        boxes = np.zeros(count, self.dtype)
        boxes["choice"], boxes["bound"] = choices.T, bounds
        boxes["label"], self._labels = self._labels + np.arange(count), self._labels + count
        boxes["coefficients"] = self._coefficients(choices)
        has_effect = (boxes["coefficients"] != 0) @ (self._rate_powers != 0)
        ceilings = [np.empty((count, 0))]
        for solver in self._solvers:
            largest, is_read = solver.describe(choices)
            ceilings.append(largest)
            has_effect |= is_read
        boxes["low"], boxes["high"] = np.where(has_effect, choices[self._places].T, high), high
        largest = np.minimum(np.hstack(ceilings), self._largest_means(choices))
        boxes["ceilings"] = self._extremes(boxes["low"], high, largest)[1]
        widths = _logarithm(high) - _logarithm(boxes["low"])
        boxes["bends"] = widths[:, :, None] ** 2

        corners = np.where(self._is_high[:, None, :], high, boxes["low"])
        boxes["convex"] = self._convex(boxes, np.concatenate([corners, _centres(boxes)[None]]))
        return self._with_bounds(boxes)

    def halves(self, boxes: Array) -> Array:
        """Cut each box across its rate `cut`, and return the bounded halves."""
        each, cut = np.arange(len(boxes)), boxes["cut"]
        low, high = boxes["low"][each, cut], boxes["high"][each, cut]
        middle = np.maximum(np.sqrt(low * high), high / _WIDEST_TOP_PART)
        both = joined([boxes, boxes])
        lower, upper = both[: len(boxes)], both[len(boxes) :]
        lower["high"][each, cut] = upper["low"][each, cut] = middle

        # By box, the corners at the low and at the high end of the rate that is cut.
        at_low = np.array([np.flatnonzero(~is_high) for is_high in self._is_high.T])[cut]
        at_high, rows = at_low + (1 << cut)[:, None], each[:, None]
        on_cut = np.where(self._is_high[at_high.T], lower["high"], lower["low"])
        new = self._convex(boxes, np.concatenate([on_cut, [_centres(lower), _centres(upper)]]))
        lower["convex"][rows, at_high] = upper["convex"][rows, at_low] = new[:, :-2]
        lower["convex"][:, -1], upper["convex"][:, -1] = new[:, -2], new[:, -1]

        # The cut shows how much each function bends along this rate. A half has a quarter of it.
        place = (np.log(middle / low) / np.log(high / low))[:, None, None]
        chords = (1 - place) * boxes["convex"][rows, at_low] + place * boxes["convex"][
            rows, at_high
        ]
        lower["bends"][each, cut] = upper["bends"][each, cut] = np.nan_to_num(
            abs(chords - new[:, :-2]).mean(axis=1) / 2
        )
        return self._with_bounds(both)

    def _convex(self, boxes: Array, rates: Array) -> Array:
        """Return the convex functions by box and point, at some rates by point and box."""
        points, count, _ = rates.shape
        designs, flat = np.tile(boxes["choice"].T, points), rates.reshape(points * count, -1)
        designs[self._places] = flat.T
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
        # A rate whose bend was estimated too low must still be cut in the end.
        widths = (_logarithm(boxes["high"]) - _logarithm(boxes["low"])) ** 2
        convex, coefficients, ceilings = (
            np.ascontiguousarray(boxes[x]) for x in ("convex", "coefficients", "ceilings")
        )
        bends = boxes["bends"] + 1e-3 * widths[:, :, None]
        results = reflection.bound_boxes(self._table, convex, coefficients, ceilings, bends)
        self._tick(_WORK_PER_NUMBER * convex.size * len(self._rate_powers))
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
        design[self._places] = box["best_rates"]
        return design


def joined(tables: list[Array]) -> Array:
    """Concatenate tables of boxes. As plain bytes, this is many times quicker than by field."""
    return np.concatenate([table.view(np.uint8) for table in tables]).view(tables[0].dtype)


def _centres(boxes: Array) -> Array:
    low, high = boxes["low"], boxes["high"]
    return np.asarray(np.sqrt(low * high).clip(low, high))


def _logarithm(rates: Array) -> Array:
    """A rate of 0 counts as 1, because its powers are already in the coefficients."""
    return np.asarray(np.log(np.where(rates > 0, rates, 1.0)))
