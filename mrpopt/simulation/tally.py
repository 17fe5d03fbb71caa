"""What a run keeps count of."""

import numpy as np

# Integrals over operating time: of being short of machines, and of head counts.
OF_FLEET = ("short", "running", "spares", "failed", "queued", "delayed")
# Integrals over the crew's hours: of head counts, and of having no repairer free.
OF_CREW = ("busy", "free", "away", "down", "all_busy")
# Integrals over calendar time, which give the mean times by Little's law.
OF_CALENDAR = ("downtime", "waited")
EVENTS = (
    "repairs",
    "departures",  # from the shop, which in a chain of one's own need not all be repairs
    "demands",  # failures of running machines
    "filled",  # those of them that found a spare ready
    "arrivals",  # at the shop
    "blocked",  # those of them that had to wait
    "shortages",
    "vacations",
    "common_causes",
    "repairer_failures",
)
FIELDS = (*OF_FLEET, *OF_CREW, *OF_CALENDAR, *EVENTS)
TALLY = np.dtype([(name, float) for name in FIELDS])

# These belong to the workshop as a whole. Each of the others is a sum over its kinds.
SHARED = ("free", "away", "down", "all_busy", "vacations", "repairer_failures")
OF_WHOLE = (*SHARED, "short", "shortages")
