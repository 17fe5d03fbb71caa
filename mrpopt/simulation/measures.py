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


class BatchedMeasures:
    """The batches of each measure of some runs, with a column for each kind and for the whole."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs, self._model = runs, model_of(runs[0].system)
        system, kinds = self._model.system, self._model.kinds
        # Each tally per unit of calendar time, by batch, period and column.
        self._rates: dict[str, Any] = {
            name: sum(run.share * BATCHES / run.duration * run.tally[name] for run in runs)
            for name in FIELDS
        }
        machines = [*(kind.machines for kind in kinds), system.machines]
        self._size = np.add(machines, [*(kind.standbys for kind in kinds), system.standbys])
        needs = [[x.needs(k.name, k.machines) for k in kinds] for x in self._model.calendar.periods]
        # The machines needed, by period and column.
        self._needs = np.array([[*row, sum(row)] for row in needs] if kinds else [machines])
        streams = [bool(kind.demand_rate) for kind in kinds]
        self._max_backorders = np.where([*streams, any(streams)], math.inf, 0)

        # By the rule of three, an event that a run never saw may occur three times in such a run.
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
        rates = {name: rate.sum(axis=1) for name, rate in self._rates.items()}
        fleet = self._of_fleet(rates, calendar.operating_hours, self._needs, "repairs")
        rates |= {name: rates[name] / working for name in OF_CREW}

        is_chain, has_limited_crew = not self._model.kinds, not self._model.crew.is_ample
        crew = self._model.crew.size + (0 if has_limited_crew else self._max_backorders)
        on_duty, share, down = calendar.mean_on_duty or 1, self._missed_share, self._missed_down
        time, events = self._unseen_share(None), self._unseen_events

        def mean(name: str, most: Any, bias: Any = 0.0) -> Batches:
            return Batches(rates[name], 1.0, time, 0, most, bias)

        def wait(name: str, count: str) -> Batches:
            return Batches(rates[name], rates[count], time, 0, bias=down)

        planned = [bool(kind.planned_interval) for kind in self._model.kinds]
        has_planned = np.array([*planned, any(planned)])
        missed_arrivals = share * rates["arrivals"].mean(axis=0)
        chain_names = [name for run in self._runs for name in run.named]
        return fleet | {
            "busy": mean("busy", crew, share * on_duty * has_limited_crew),
            "on_vacation": mean("away", crew if is_chain else system.vacation_size),
            "idle": mean("free", crew if has_limited_crew else 0, -share * on_duty),
            "utilization": Batches(rates["busy"] / on_duty, 1.0, time, 0, has_limited_crew, share),
            "downtime": wait("downtime", "departures"),
            "queue_wait": wait("waited", "departures"),
            "planned_wait": wait("due", "planned_jobs")._replace(
                most=np.where(has_planned, math.inf, 0)
            ),
            "repairers_down": mean("down", crew if is_chain or system.repairer_failure_rate else 0),
            "all_busy": mean("all_busy", has_limited_crew, share),
            "must_wait": Batches(
                rates["blocked"], rates["arrivals"], events, 0, 1, missed_arrivals
            ),
            **{name: Batches(self._named_by_chain(name), 1.0, events) for name in chain_names},
        }

    def of_period(self, index: int) -> dict[str, Batches]:
        """Return the fleet's measures over the hours of one period."""
        rates = {name: rate[:, index] for name, rate in self._rates.items()}
        hours = self._model.calendar.periods[index].hours
        return self._of_fleet(rates, hours, self._needs[[index]], "losses")

    def _of_fleet(
        self, rates: dict[str, Any], hours: str | None, needs: Array, flow: str
    ) -> dict[str, Batches]:
        """Return the fleet's measures over some hours.

        `needs` has a row for each period in those hours. `flow` is the tally of the throughput.
        """
        most_needed, fewest_needed = needs.max(axis=0), needs.min(axis=0)
        open_time = open_share(hours)
        rates = rates | {name: rates[name] / open_time for name in OF_FLEET}
        size, most_down = self._size, self._size + self._max_backorders
        share, down = self._missed_share, self._missed_down
        time, events = self._unseen_share(hours), self._unseen_events
        demands = rates["demands"].mean(axis=0)
        most_ready = size - fewest_needed if self._model.kinds else size
        can_be_short = most_needed + self._max_backorders > 0

        def mean(values: Array, most: Any, bias: Any = 0.0) -> Batches:
            return Batches(values, 1.0, time, 0, most, bias)

        def per_time(counts: Array, bias: Any = 0.0) -> Batches:
            return Batches(counts / open_time, 1.0, events / open_time, 0, bias=bias / open_time)

        working = rates["running"] + rates["spares"]
        # Backorders add to the size of a fleet, as they do in the product form.
        fleet = np.maximum(
            np.where(self._max_backorders, (working + rates["failed"]).mean(0), size), 1e-300
        )
        return {
            "availability": mean(1 - rates["short"], 1, -share)._replace(least=1 - can_be_short),
            "unavailability": mean(rates["short"], 1 * can_be_short, share),
            "failed": mean(rates["failed"], most_down, down),
            "queued": mean(rates["queued"], most_down, down),
            "operating": mean(rates["running"], most_needed, -down),
            "shortage": mean(rates["missing"], most_needed + self._max_backorders, down),
            "standby": mean(rates["spares"], most_ready, -share * most_ready),
            "machine_availability": mean(working / fleet, 1, -down / fleet),
            "throughput": per_time(rates[flow]),
            "fill_rate": Batches(
                rates["filled"],
                rates["demands"],
                events,
                0,
                np.minimum(most_ready, 1),
                -share * demands,
            ),
            "shortage_rate": per_time(rates["shortages"]),
            "shortage_duration": Batches(
                rates["short"], rates["shortages"] / open_time, time, 0, bias=share
            ),
            "delayed": mean(rates["delayed"], np.where(rates["delayed"].any(axis=0), most_down, 0)),
            "filled": per_time(rates["filled"], -share * demands),
            "unfilled": per_time(rates["demands"] - rates["filled"], share * demands),
        }

    def _unseen_share(self, hours: str | None) -> Array:
        """Return the share of some hours that could be lost to shortages that no run saw.

        One shortage may fill a whole stretch of those hours, and so weigh more than its length.
        """
        lengths, open_time = self._shortage_lengths, open_share(hours)
        if open_time < 1:
            stretch = max(end - start for start, end in spans(hours))
            filled = np.minimum(lengths, stretch / self._model.calendar.hours_per_unit)
            lengths = lengths + filled * (1 - open_time) / open_time
        return np.asarray(np.dot(self._unseen_rates, lengths))

    def _named_by_chain(self, name: str) -> Array:
        """Return a chain's own count or event per unit of time, by batch."""
        none = np.zeros(BATCHES)
        rates = (x.share * BATCHES / x.duration * x.named.get(name, none) for x in self._runs)
        return np.asarray(sum(rates))[:, None]


def _missed(run: Run) -> Missed:
    if (model := model_of(run.system)).kinds:
        return missed_by(model, run.duration)
    # Nothing is known of a chain's rare events, so a shortage is taken to last one repair.
    return Missed(np.zeros(1), np.zeros(1), np.array([1 / run.system.repair_rate]))
