"""The future event list: an indexed binary heap, in which any event can be moved."""

import math

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import lean_helper

# Row i holds the time and the event at place i of the heap, and the place of event i.
AGENDA = np.dtype([("time", float), ("event", np.int64), ("place", np.int64)])


def empty_agenda(events: int) -> Array:
    """Return an agenda in which no event is scheduled."""
    agenda = np.empty(events, AGENDA)
    agenda["time"] = math.inf
    agenda["event"] = agenda["place"] = np.arange(events)
    return agenda


@lean_helper
def move(agenda: Array, size: int, event: int, time: float) -> None:
    """Move an event to a time. Only the first `size` events are in use."""
    place = agenda[event]["place"]
    while True:
        parent, child = (place - 1) // 2, 2 * place + 1
        if child + 1 < size:
            child += agenda[child + 1]["time"] < agenda[child]["time"]
        if place > 0 and time < agenda[parent]["time"]:
            other = parent
        elif child < size and agenda[child]["time"] < time:
            other = child
        else:
            break
        moved = agenda[other]["event"]
        agenda[place]["time"], agenda[place]["event"] = agenda[other]["time"], moved
        agenda[moved]["place"], place = place, other
    agenda[place]["time"], agenda[place]["event"] = time, event
    agenda[event]["place"] = place
