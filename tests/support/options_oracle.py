"""Every option solved at high precision, from the manual's rules and with none of mrpopt's code.

A state is (n, away, repairers down, the stage of each repair that is past its first).
"""

import math
from collections import Counter

import mpmath
from mpmath import mpf
from paper_problems import random_system

mpmath.mp.dps = 60


def random_member(rng, largest=4, decades=1):
    """A random system with some options, whose group always comes back."""
    s = random_system(rng, largest, decades)

    def rate():
        return float(10 ** rng.uniform(-decades, decades))

    options = [
        {"vacation_policy": "multiple"},
        {"switch_failure_probability": rng.choice([0.01, 0.4, 1])},
        {"common_cause_rate": rate(), "common_cause_size": rng.choice([None, 1, 2, 3, 5])},
    ]
    if rng.random() < 0.4:
        options += [{"repair_cv": rng.choice([0.5, 0.6, 0.75, 1.5, 3])}] * 2
    else:
        options += [{"vacation_repair_rate": rate()}]
        options += [{"repairer_failure_rate": rate(), "repairer_recovery_rate": rate()}]
    chosen = {name: x for option in options if rng.random() < 0.5 for name, x in option.items()}
    return s.replace(vacation_rate=rate(), **chosen)


def stages(s):
    """Each stage's rate, and the chance that the repair goes on after it."""
    mu, square = mpf(s.repair_rate), mpf(s.repair_cv) ** 2
    if square == 1:
        return [(mu, 0)]
    if square >= 0.5:
        r = mpmath.sqrt((square - 0.5) / (square + 1))
        first, second = 2 * mu * (1 + r), 2 * mu * (1 - r)
        return [(first, second * (1 / mu - 1 / first)), (second, 0)]
    k = math.ceil(1 / square)
    skip = (k * square - mpmath.sqrt(k * (1 + square) - k * k * square)) / (1 + square)
    return [((k - skip) * mu, chance) for chance in [1] * (k - 2) + [1 - skip, 0]]


def counts(s, state):
    n, away, down, _ = state
    present = s.repairers - down - away * s.vacation_size
    busy = min(n, present)
    helping = min(n - busy, s.vacation_size) if away and s.vacation_repair_rate else 0
    operating = min(s.machines, s.machines + s.standbys - n)
    return {
        "availability": n <= s.standbys,
        "unavailability": n > s.standbys,
        "failed": n,
        "queued": n - busy - helping,
        "operating": operating,
        "shortage": s.machines - operating,
        "standby": max(s.standbys - n, 0),
        "busy": busy,
        "on_vacation": away * s.vacation_size,
        "idle": present - busy,
        "repairers_down": down,
        "all_busy": present == busy,
    }


def moves(s, state):
    n, away, down, later = state
    c, rates, q = counts(s, state), Counter(), mpf(s.switch_failure_probability)
    present, N = c["busy"] + c["idle"], s.machines + s.standbys
    for misfires in range(c["standby"] + 1):
        chance = q**misfires * (1 - q if misfires < c["standby"] else 1)
        rates[n + 1 + misfires, away, down, later] += c["operating"] * chance * s.failure_rate
    rates[n + 1, away, down, later] += c["standby"] * mpf(s.standby_failure_rate)
    rates[min(n + (s.common_cause_size or N), N), away, down, later] += mpf(s.common_cause_rate)
    helping = n - c["busy"] - c["queued"]
    rates[n - 1, away, down, later] += helping * mpf(s.vacation_repair_rate)
    if away and (n > present or s.vacation_policy == "single"):
        rates[n, False, down, later] += mpf(s.vacation_rate)
    rates[n, away, down + 1, later] += c["busy"] * mpf(s.repairer_failure_rate)
    rates[n, away, down - 1, later] += down * mpf(s.repairer_recovery_rate)

    gone = away or 0 < s.vacation_size == present - (n - 1)
    under_way = [0] * (c["busy"] - len(later)) + list(later)
    for i, stage in enumerate(under_way):
        rate, goes_on = stages(s)[stage]
        others = [x for j, x in enumerate(under_way) if x and j != i]
        rates[n - 1, gone, down, tuple(others)] += rate * (1 - goes_on)
        rates[n, away, down, tuple(sorted([*others, stage + 1]))] += rate * goes_on
    return {to: rate for to, rate in rates.items() if rate and to != state}


def explored(start, moves):
    found, pending = {}, [start]
    while pending:
        if (state := pending.pop()) not in found:
            found[state] = moves(state)
            pending += found[state]
    return found


def long_run(rates, kept):
    """Grassmann, Taksar and Heyman's elimination of every state but a recurring one."""
    rates, steps = {state: dict(row) for state, row in rates.items()}, []
    for last in sorted(rates.keys() - {kept}, reverse=True):
        row = rates.pop(last)
        row.pop(last, None)
        leaving = sum(row.values())
        entering = {state: x.pop(last) / leaving for state, x in rates.items() if last in x}
        for state, share in entering.items():
            for to, rate in row.items():
                rates[state][to] = rates[state].get(to, 0) + share * rate
        steps.append((last, entering))
    p = {kept: mpf(1)}
    for state, entering in reversed(steps):
        p[state] = sum(p[origin] * share for origin, share in entering.items())
    total = sum(p.values())
    return {state: weight / total for state, weight in p.items()}


def measures(s):
    rates = explored((0, False, 0, ()), lambda state: moves(s, state))
    p = long_run(rates, max(state for state in rates if state[0] == state[2] == 0))
    each = [(weight, counts(s, state)) for state, weight in p.items()]
    found = {name: sum(weight * c[name] for weight, c in each) for name in each[0][1]}
    flows = [(a[0], b[0], p[a] * rate) for a in p for b, rate in rates[a].items()]
    found["throughput"] = sum(flow for n, to, flow in flows if to < n)
    found["shortage_rate"] = sum(flow for n, to, flow in flows if to <= s.standbys < n)
    filled = sum(weight * c["operating"] for weight, c in each if c["standby"])
    return found | {
        "machine_availability": (found["operating"] + found["standby"]) / (s.machines + s.standbys),
        "utilization": found["busy"] / s.repairers,
        "downtime": found["failed"] / found["throughput"],
        "queue_wait": found["queued"] / found["throughput"],
        "fill_rate": filled / found["operating"],
        "shortage_duration": found["unavailability"] / found["shortage_rate"],
    }


def until_shortage(s, away):
    """The rates from the start, with every shortage as one last state that leads nowhere."""
    short = (s.standbys + 1, False, 0, ())

    def merged(state):
        row = Counter()
        for to, rate in moves(s, state).items() if state != short else ():
            row[min(to, short)] += rate
        return row

    return explored((0, away, 0, ()), merged), short


def mttf(s, away):
    """By renewal: each shortage is made to last a mean of 1, and then the chain starts anew."""
    rates, short = until_shortage(s, away)
    p = long_run(rates | {short: {(0, away, 0, ()): mpf(1)}}, short)
    return sum(weight for state, weight in p.items() if state != short) / p[short]
