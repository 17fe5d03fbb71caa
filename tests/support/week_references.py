"""Workshops with a whole week, as the tables of a model file, and their exact measures.

The measures come from an independent program that solves the weekly Markov chain.
"""

from mrpopt.problem.problem import build

PEAK, MIDDAY = "Mon-Fri 6-9, Mon-Fri 16-19", "Mon-Fri 9-16, Mon-Fri 19-23"


def fleet(machines, standbys, lifetime, repair, **more):
    times = {"mean_lifetime": lifetime, "mean_repair_time": repair}
    return {"machines": machines, "standbys": standbys, **times, **more}


def shift(name, hours, repairers, **more):
    return {"name": name, "hours": hours, "repairers": repairers, **more}


def period(name, hours, machines):
    return {"name": name, "hours": hours, "machines": machines}


def planned(interval, time):
    return {"planned_interval": interval, "mean_planned_time": time}


def problem_of(tables, **settings):
    return build({"time_unit": "day", **tables}, settings)


EXACT = {
    "overlapping shifts": (
        {
            "system": fleet(20, 4, 15, 0.25),
            "shifts": [shift("early", "Mon-Fri 6-14", 2), shift("late", "Mon-Sat 10-18", 1)],
        },
        {"availability": 0.9537642492132308},
    ),
    "periods": (
        {
            "system": fleet(12, 2, 10, 0.2, mean_standby_lifetime=60)
            | {"repairers": 1, "crew_hours": "Mon-Fri 7-19"},
            "demand": [period("peak", PEAK, 12), period("midday", MIDDAY, 8)],
        },
        {
            "availability": 0.9917012440991587,
            "peak.availability": 0.9766249884245507,
            "midday.availability": 0.9999246562853086,
        },
    ),
    "planned work": (
        {
            "system": fleet(10, 3, 30, 0.3, repairers=2, crew_hours="Mon-Fri 8-16")
            | planned(20, 0.25)
        },
        {"availability": 0.9824321573671095, "planned_wait": 1.030196008805145},
    ),
    "deliveries": (
        {"system": fleet(14, 4, 50, 0.2, repairers=1, mean_delay=2, delivery_interval=7)},
        {"availability": 0.9623364365318123},
    ),
    "the whole week": (
        {
            "system": fleet(9, 2, 8, 0.25) | planned(12, 0.3),
            "shifts": [shift("day", "Mon-Fri 7-15", 3), shift("night", "Mon-Fri 22-6", 1)],
            "demand": [
                period("peak", PEAK, 9),
                period("midday", MIDDAY, 6),
                period("weekend", "Sat-Sun 7-23", 4),
            ],
        },
        {
            "availability": 0.9790457228631342,
            "peak.availability": 0.9188953891065882,
            "midday.availability": 0.9996748914078715,
            "weekend.availability": 0.9999802773236287,
            "planned_wait": 0.5220335824567199,
        },
    ),
    "priorities": (
        {
            "system": {"repairers": 2},
            "kinds": [
                fleet(4, 0, 12, 0.8, name="shovels", priority=1),
                fleet(14, 3, 10, 0.9, name="trucks", priority=2),
            ],
        },
        {"shovels.availability": 0.7164591970626495, "trucks.availability": 0.756574628243344},
    ),
}
WHOLE_WEEK = EXACT["the whole week"][0]

# Problems, each with the cost of the cheapest design that clearly met its targets in long runs of
# an independent simulation.
PLANS = {
    "buses": (
        {
            "system": fleet(90, 12, 14, 0.2) | planned(45, 0.25),
            "shifts": [
                shift("day", "Mon-Fri 7-15", 3, costs={"repairer": 260}),
                shift("night", "Mon-Fri 22-6", 1, costs={"repairer": 330}),
            ],
            "demand": [
                period("peak", PEAK, 90),
                period("midday", MIDDAY, 55),
                period("weekend", "Sat-Sun 7-23", 30),
            ],
            "costs": {"standby_owned": 120},
            "require": {"availability": 0.99, "planned_wait": 5},
        },
        3320,
    ),
    "servers": (
        {
            "system": fleet(4000, 150, 400, 3, repairers="ample")
            | {"mean_delay": 4, "delivery_interval": 7},
            "costs": {"standby_owned": 20},
            "require": {"availability": 0.99},
        },
        2700,
    ),
}
