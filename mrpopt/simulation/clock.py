"""Simulated time, in which things are planned and called off."""

from collections.abc import Callable

import simpy
from simpy import Event


class Clock(simpy.Environment):
    def after(self, delay: float, action: Callable[[Event], None], value: object = None) -> Event:
        """Plan an action. It will be given the event that is returned, which carries `value`."""
        event = self.timeout(delay, value)
        event.callbacks.append(action)
        return event

    def call_off(self, event: Event) -> None:
        event.callbacks.clear()
