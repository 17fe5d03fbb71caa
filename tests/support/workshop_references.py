"""Workshops with values from independent programs, and an exact solution of the weekly cycle."""

import numpy as np
from scipy.linalg import expm, null_space

from mrpopt import Costs, Kind, Problem, Requirements, System, Workshop

WEEKDAYS = "Mon-Fri 8-16"
MEASURES = ("availability", "failed", "shortage", "fill_rate", "throughput")


def kind(name, machines, standbys, lifetime, repair, delay=0):
    return Kind(
        name=name,
        machines=machines,
        standbys=standbys,
        mean_lifetime=lifetime,
        mean_repair_time=repair,
        mean_delay=delay,
    )


def twins(**changes):
    """Two small kinds with one crew and the product form, with some keys changed."""
    shop = Workshop(repairers=6, kinds=[kind(name, 20, 0, 20, 1) for name in "ab"])
    problem = Problem(shop, Costs(repairer=100, standby_owned=10), Requirements(availability=0.9))
    return problem.replace(**changes)


def forty(**more):
    return System(
        machines=40,
        standbys=7,
        mean_lifetime=35,
        mean_repair_time=0.5,
        mean_standby_lifetime=200,
        time_unit="day",
        **more,
    )


PUMPS = System(
    machines=600,
    standbys=8,
    repairers=2,
    mean_lifetime=180,
    mean_repair_time=1 / 12,
    crew_hours=WEEKDAYS,
    time_unit="day",
)

# Each has a row of MEASURES for each kind.
PRODUCT_FORM = {
    "a delay": (
        forty(repairers=1, mean_delay=2),
        [
            (
                0.9389683722573353,
                3.649754312856039,
                0.12967018435108904,
                0.8947940369623502,
                1.156551859804587,
            )
        ],
    ),
    "one repair time": (
        Workshop(
            repairers=4,
            kinds=[
                kind("a", 30, 7, 35, 1.5),
                kind("b", 15, 5, 25, 1.5, 1),
                kind("c", 8, 4, 20, 1.5),
            ],
        ),
        [
            (
                0.9921407737581033,
                1.7210331296589543,
                0.014540607914517103,
                0.9844807792553876,
                0.8567274112024423,
            ),
            (
                0.9780504181581555,
                1.7987006998789363,
                0.03450013909370662,
                0.9486608846656506,
                0.5986199944362517,
            ),
            (
                0.9936871982044986,
                0.802089835162362,
                0.008482457876425714,
                0.9805535887707989,
                0.39957587710617865,
            ),
        ],
    ),
    "an ample crew": (
        Workshop(repairers="ample", kinds=[kind("a", 30, 3, 35, 0.4), kind("b", 8, 5, 20, 4, 1)]),
        [
            (
                0.9995627620352505,
                0.3428518009697328,
                0.00046741514838081116,
                0.9948107927751962,
                0.8571295024243318,
            ),
            (
                0.9842983910031967,
                1.9949725486494114,
                0.020109805402354637,
                0.9505668133362857,
                0.39899450972988226,
            ),
        ],
    ),
}
SIMULATED = {
    "two repair times": (  # by the whole chain, with the order of the queue in its state
        Workshop(repairers=3, kinds=[kind("slow", 4, 0, 1, 1), kind("quick", 2, 0, 1, 0.1)]),
        [
            (0.06053585838909437, 2.0545443981033227, 2.0545443981033227, 0.0, 1.945455601896679),
            (0.697978736616579, 0.36171552952092667, 0.36171552952092667, 0.0, 1.638284470479074),
        ],
    ),
    "the crew's hours": (  # this and the next by matrix exponentials over the week
        PUMPS,
        [
            (
                0.900721077839231,
                3.547278904448817,
                0.2806870199266052,
                0.8610767094366131,
                3.331773961000408,
            )
        ],
    ),
    "operating hours too": (
        forty(repairers=3, crew_hours=WEEKDAYS, operating_hours="Mon-Sat 5-23"),
        [
            (
                0.9897318064538625,
                1.9225722045020661,
                0.019709473749853018,
                0.97998859436094,
                1.1677797013819575,
            )
        ],
    ),
}


def of_each_kind(measures):
    return list(measures.kinds.values()) or [measures]


def number_down_on_weekdays(s, most=150):
    """The mean law of the number down over the week, for a crew of WEEKDAYS and cold spares."""
    n = np.arange(min(most, s.machines + s.standbys) + 1)
    up = np.diag(np.minimum(s.machines, s.machines + s.standbys - n)[:-1] * s.failure_rate, 1)
    down = np.diag(np.minimum(n, s.repairers)[1:] * s.repair_rate, -1)

    def period(rates, days):
        """The transition matrix, and its integral, by Van Loan's block matrix."""
        block = np.zeros((2 * len(n), 2 * len(n)))
        block[: len(n)] = np.hstack([rates - np.diag(rates.sum(axis=1)), np.eye(len(n))])
        return np.hsplit(expm(block * days)[: len(n)], 2)

    week = [period(up + down, 1 / 3), period(up, 2 / 3)] * 5 + [period(up, 2)]
    cycle = np.linalg.multi_dot([step for step, _ in week])
    law = null_space((cycle - np.eye(len(n))).T, 1e-9)[:, 0]
    law, time = law / law.sum(), 0
    for step, integral in week:
        law, time = law @ step, time + law @ integral
    return time / 7
