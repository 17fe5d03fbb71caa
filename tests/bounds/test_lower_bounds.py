"""Each bound, on seeded random boxes, against the designs in them."""

import math

import numpy as np
import pytest
from paper_problems import model, random_problem
from provable_problems import wider_problem

from mrpopt import Range
from mrpopt.bounds.boxes import designs_at, designs_in, roots
from mrpopt.bounds.choices import choices_of
from mrpopt.bounds.model import Model
from mrpopt.bounds.points import design_bounds
from mrpopt.bounds.tree import Tree
from mrpopt.problem.problem import evaluator_of
from mrpopt.problem.scores import score

any_problem = pytest.mark.parametrize("make", [random_problem, wider_problem])


def lowest(evaluator, designs):
    scores = score(evaluator, designs)
    return scores.objective[scores.served].min(initial=math.inf)


def way_down(rng, box):
    """Ever smaller boxes, down to one design or one cell."""
    while box.size > 1:
        yield box
        halves = box.halves(rng.choice([x for x in box._fields if len(getattr(box, x)) > 1]))
        box = halves[rng.integers(len(halves))]
    yield box


def boxes_of(problem):
    """The boxes of the same problem with both rates continuous."""
    rates = {"repair_rate": Range(0, 1e9), "vacation_rate": Range(0, 1e9)}
    evaluator = evaluator_of(problem.replace(search={**problem.ranges, **rates}))
    return choices_of(evaluator, lambda work: None).boxes


def box_bound(boxes, counts, mus, thetas):
    choice, high = (
        np.array([[*counts, mus[0], thetas[0]]], float).T,
        np.array([[mus[1], thetas[1]]]),
    )
    return boxes.root_boxes(choice, high, -math.inf)["bound"][0]


def span_up_to(rng, top):
    """One rate, a narrow or a wide span of them, or all from the least."""
    width = rng.choice([0, 70, *10 ** rng.uniform(-3, 0.5, 5)])
    return (max(top * math.exp(-width), 1e-30), top) if top else (0.0, 0.0)


def dense_grid(counts, mus, thetas, points=15):
    rates = (np.geomspace(*x, points).clip(*x) if x[0] < x[1] else x[:1] for x in (mus, thetas))
    mu, theta = (x.ravel() for x in np.meshgrid(*rates))
    return np.vstack([np.outer(counts, np.ones(len(mu))), mu, theta])


@any_problem
@pytest.mark.quick_cases(1)
def test_no_box_has_a_bound_above_a_feasible_design(make):
    rng = np.random.default_rng(0)
    for seed in range(150):
        evaluator = evaluator_of(make(seed, 20, "grids"))
        space, tree = evaluator.space, Tree(evaluator, evaluator.space)
        for root in roots(space, *(len(axis.values) for axis in space.axes[3:])):
            for box in way_down(rng, root):
                assert tree.bound(box)[0] <= lowest(evaluator, designs_in(box, space)), (seed, box)


@any_problem
def test_nor_has_a_box_of_continuous_rates(make):
    rng = np.random.default_rng(1)
    for seed in range(50):
        evaluator = evaluator_of(make(seed, 15, "continuous"))
        tree, cells = (
            Tree(evaluator, evaluator.space),
            [1 if x.points else 1024 for x in evaluator.space.axes[3:]],
        )
        for root in roots(evaluator.space, *cells):
            for box in list(way_down(rng, root))[4::2]:
                x = tree.extent(box)
                rates = np.linspace(x.mu0, x.mu1, 3), np.linspace(x.theta0, x.theta1, 3)
                assert tree.bound(box)[0] <= lowest(evaluator, designs_at(box, *rates)), (seed, box)


@any_problem
def test_the_bound_on_a_design_is_just_below_the_solver(make):
    rng = np.random.default_rng(2)
    for seed in range(40):
        evaluator = evaluator_of(make(seed, 400))
        for root in roots(evaluator.space, 1, 1):
            designs = designs_in(
                next(x for x in way_down(rng, root) if x.size < 100), evaluator.space
            )
            scores, bounds = score(evaluator, designs), design_bounds(Model.of(evaluator), designs)
            room = 1e-9 * sum(
                abs(w) * scores.quantities[q] for q, w in evaluator.cost_weights.items()
            )
            excess = (scores.objective - bounds)[scores.served]
            assert (excess >= 0).all(), seed
            assert (excess <= (room + 1e-9 * abs(scores.objective) + 1e-140)[scores.served]).all()


@any_problem
@pytest.mark.parametrize(("seeds", "largest"), [(range(100), 12), (range(100, 110), 300)], ids=str)
@pytest.mark.slow
def test_no_rectangle_has_a_bound_above_a_dense_grid_of_rates(make, seeds, largest):
    rng = np.random.default_rng(3)
    for seed in seeds:
        problem = make(seed, largest)
        evaluator, boxes = evaluator_of(problem), boxes_of(problem)
        s, (S, R, _) = evaluator.system, evaluator.space.counts
        for _ in range(8):
            crew = rng.choice(R)
            counts = rng.choice(S), crew, rng.integers(crew + 1)
            mus, thetas = span_up_to(rng, s.repair_rate), span_up_to(rng, s.vacation_rate)
            bound = box_bound(boxes, counts, mus, thetas)
            assert bound <= lowest(evaluator, dense_grid(counts, mus, thetas)), (seed, counts)


def test_the_error_on_a_rectangle_falls_with_the_square_of_its_width():
    """At an optimum on a limit, where it takes the multiplier to cancel the slope."""
    boxes, theta, errors = boxes_of(model("wu-ke-joint")), 0.7495528055, []
    for width in (1e-1, 1e-2, 1e-3):
        rates = (5 * math.exp(-width), 5), (theta * math.exp(-width), theta * math.exp(width))
        errors.append(625.08425318 - box_bound(boxes, (4, 4, 1), *rates))
    assert 0 < 70 * errors[2] < errors[1] < errors[0] / 70
