"""From the tallies of a model's runs to its measures, for the whole week and for each period.

Means and flows are weighted by the shares of the conditions, and ratios are taken after that.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.hours import open_share, spans
from mrpopt.model.normal_form import model_of
from mrpopt.simulation.batch_means import Batches
from mrpopt.simulation.rare_events import Missed, missed_by
from mrpopt.simulation.run_length import BATCHES
from mrpopt.simulation.runs import Run
from mrpopt.simulation.tally import FIELDS, OF_CREW, OF_FLEET


class Measured:
    """The batches of each measure of some runs, with a column for each kind and for the whole."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs, self._model = runs, model_of(runs[0].system)
        system, kinds = self._model.system, self._model.kinds
        # Each tally per unit of calendar time, by batch, period and column.
        self._rates: dict[str, Any] = {
            name: sum(run.share * BATCHES / run.duration * run.tally[name] for run in runs)
            for name in FIELDS
        }
        self._machines = np.array([*(kind.machines for kind in kinds), system.machines])
        self._size = self._machines + np.array([*(x.standbys for x in kinds), system.standbys])
        streams = [bool(kind.demand_rate) for kind in kinds]
        self._backorders = np.where([*streams, any(streams)], math.inf, 0)

        # An event that a run never saw may still come three times in such a run: the rule of three.
        self._unseen_rates = [3 * run.share / run.duration for run in runs]
        self._unseen_events = sum(self._unseen_rates)
        missed, shares = [_missed(run) for run in runs], [run.share for run in runs]
        self._shortage_lengths = np.array([x.shortage_length for x in missed])
        self._missed_share = np.dot(shares, [x.share for x in missed])
        self._missed_down = np.dot(shares, [x.down for x in missed])

    def of_week(self) -> dict[str, Batches]:
        """Return every measure, over the whole week."""
        system, calendar = self._model.system, self._model.calendar
        working = calendar.open_shares[1]
        t = {name: rate.sum(axis=1) for name, rate in self._rates.items()}
        fewest = np.min([self._needed(i) for i in range(len(calendar.periods))], axis=0)
        fleet = self._of_fleet(t, calendar.operating_hours, self._machines, fewest, "repairs")
        t |= {name: t[name] / working for name in OF_CREW}

        is_chain, is_counted = not self._model.kinds, not self._model.crew.is_ample
        crew = self._model.crew.size + (0 if is_counted else self._backorders)
        on_duty, share, down = calendar.mean_on_duty or 1, self._missed_share, self._missed_down
        time, events = self._unseen_share(None), self._unseen_events

        def mean(name: str, most: Any, bias: Any = 0.0) -> Batches:
            return Batches(t[name], 1.0, time, 0, most, bias)

        def wait(name: str, count: str) -> Batches:
            return Batches(t[name], t[count], time, 0, bias=down)

        planned = [bool(kind.planned_interval) for kind in self._model.kinds]
        has_planned = np.array([*planned, any(planned)])
        failures = t["arrivals"].mean(axis=0)
        return fleet | {
            "busy": mean("busy", crew, share * on_duty * is_counted),
            "on_vacation": mean("away", crew if is_chain else system.vacation_size),
            "idle": mean("free", crew if is_counted else 0, -share * on_duty),
            "utilization": Batches(t["busy"] / on_duty, 1.0, time, 0, is_counted, share),
            "downtime": wait("downtime", "departures"),
            "queue_wait": wait("waited", "departures"),
            "planned_wait": wait("due", "planned_jobs")._replace(
                most=np.where(has_planned, math.inf, 0)
            ),
            "repairers_down": mean("down", crew if is_chain or system.repairer_failure_rate else 0),
            "all_busy": mean("all_busy", is_counted, share),
            "must_wait": Batches(t["blocked"], t["arrivals"], events, 0, 1, share * failures),
            **{k: Batches(self._own(k), 1.0, events) for run in self._runs for k in run.named},
        }

    def of_period(self, index: int) -> dict[str, Batches]:
        """Return the fleet's measures over the hours of one period."""
        t = {name: rate[:, index] for name, rate in self._rates.items()}
        hours, needed = self._model.calendar.periods[index].hours, self._needed(index)
        return self._of_fleet(t, hours, needed, needed, "losses")

    def _of_fleet(
        self, rates: dict[str, Any], when: str | None, most_needed: Array, fewest: Array, flow: str
    ) -> dict[str, Batches]:
        """Return the fleet's measures over the hours `when`.

        `most_needed` and `fewest` bound the machines needed, and `flow` names the throughput.
        """
        hours = open_share(when)
        t = rates | {name: rates[name] / hours for name in OF_FLEET}
        size, most_down = self._size, self._size + self._backorders
        share, down = self._missed_share, self._missed_down
        time, events = self._unseen_share(when), self._unseen_events
        demands = t["demands"].mean(axis=0)
        most_ready = size - fewest if self._model.kinds else size
        can_be_short = most_needed + self._backorders > 0

        def mean(values: Array, most: Any, bias: Any = 0.0) -> Batches:
            return Batches(values, 1.0, time, 0, most, bias)

        def per_time(counts: Array, bias: Any = 0.0) -> Batches:
            return Batches(counts / hours, 1.0, events / hours, 0, bias=bias / hours)

        working = t["running"] + t["spares"]
        # Backorders add to the size of a fleet, as they do in the product form.
        fleet = np.maximum(
            np.where(self._backorders, (working + t["failed"]).mean(0), size), 1e-300
        )
        return {
            "availability": mean(1 - t["short"], 1, -share)._replace(least=1 - can_be_short),
            "unavailability": mean(t["short"], 1 * can_be_short, share),
            "failed": mean(t["failed"], most_down, down),
            "queued": mean(t["queued"], most_down, down),
            "operating": mean(t["running"], most_needed, -down),
            "shortage": mean(t["missing"], most_needed + self._backorders, down),
            "standby": mean(t["spares"], most_ready, -share * most_ready),
            "machine_availability": mean(working / fleet, 1, -down / fleet),
            "throughput": per_time(t[flow]),
            "fill_rate": Batches(
                t["filled"], t["demands"], events, 0, np.minimum(most_ready, 1), -share * demands
            ),
            "shortage_rate": per_time(t["shortages"]),
            "shortage_duration": Batches(t["short"], t["shortages"] / hours, time, 0, bias=share),
            "delayed": mean(t["delayed"], np.where(t["delayed"].any(axis=0), most_down, 0)),
            "filled": per_time(t["filled"], -share * demands),
            "unfilled": per_time(t["demands"] - t["filled"], share * demands),
        }

    def _unseen_share(self, when: str | None) -> Array:
        """Return the share of some hours that shortages which no run saw could take up.

        One shortage may fill a whole stretch of those hours, and so weigh more than its length.
        """
        lengths, hours = self._shortage_lengths, open_share(when)
        if hours < 1:
            stretch = max(end - start for start, end in spans(when))
            filled = np.minimum(lengths, stretch / self._model.calendar.hours_per_unit)
            lengths = lengths + filled * (1 - hours) / hours
        return np.asarray(np.dot(self._unseen_rates, lengths))

    def _needed(self, index: int) -> Array:
        """Return the machines that a period needs, for each kind and for the whole."""
        period = self._model.calendar.periods[index]
        needs = [x.machines and period.needs(x.name, x.machines) for x in self._model.kinds]
        return np.array([*needs, sum(needs)]) if needs else self._machines

    def _own(self, name: str) -> Array:
        """Return a chain's own count or event per unit of time, by batch."""
        none = np.zeros(BATCHES)
        rates = (x.share * BATCHES / x.duration * x.named.get(name, none) for x in self._runs)
        return np.asarray(sum(rates))[:, None]


def _missed(run: Run) -> Missed:
    if (model := model_of(run.system)).kinds:
        return missed_by(model, run.duration)
    # Nothing is known of a chain's rare events, so a shortage is taken to last one repair.
    return Missed(np.zeros(1), np.zeros(1), np.array([1 / run.system.repair_rate]))
