"""The totals that a run accumulates, from which all its measures are computed."""

import numpy as np

# Integrals over operating time: of being short of machines, and of numbers of machines.
OF_FLEET = ("short", "running", "missing", "spares", "failed", "queued", "delayed")
# Integrals over the crew's hours: of numbers of repairers, and of having no repairer free.
OF_CREW = ("busy", "free", "away", "down", "all_busy")
# Integrals over calendar time of the machines that have failed, that are queued, whose planned job
# is due, and whose planned job has begun. They give the mean times by Little's law.
OF_CALENDAR = ("downtime", "waited", "due", "planned")
EVENTS = (
    "repairs",
    "departures",  # from the shop; in a user's own chain, not all of these need be repairs
    "demands",  # failures of running machines
    "filled",  # demands that found a spare ready
    "losses",  # machines that failed, from any cause
    "arrivals",  # at the shop
    "blocked",  # arrivals that had to wait
    "shortages",
    "vacations",
    "common_causes",
    "repairer_failures",
    "planned_jobs",  # that began
)
FIELDS = (*OF_FLEET, *OF_CREW, *OF_CALENDAR, *EVENTS)
TALLY = np.dtype([(name, float) for name in FIELDS])

# These are tallied for the whole workshop only, and each kind is given the same value.
SHARED = ("free", "away", "down", "all_busy", "vacations", "repairer_failures")
# For the whole workshop, every field but these is the sum over the kinds.
OF_WHOLE = (*SHARED, "short", "shortages")

# A trace follows a run through time. For each slice of time, it has the integral of the number of
# machines down over calendar time, and the operating time with a shortage.
TRACE = np.dtype([("down", float), ("short", float)])
