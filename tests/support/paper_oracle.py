"""The chain solved at high precision, by general methods that share nothing with mrpopt's."""

import mpmath
from mpmath import mpf

mpmath.mp.dps = 60


def failure_rate(s, n):
    running = min(s.machines, s.machines + s.standbys - n)
    return running * mpf(s.failure_rate) + max(s.standbys - n, 0) * mpf(s.standby_failure_rate)


def crew(s, phase):
    return s.repairers - s.vacation_size * (phase == "V")


def moves(s, phase, n):
    """Where a state leads, and at what rates."""
    starts_vacation = phase == "B" and s.vacation_size and n == crew(s, "V") + 1
    rates = {
        (phase, n + 1): failure_rate(s, n),
        ("V" if starts_vacation else phase, n - 1): min(n, crew(s, phase)) * mpf(s.repair_rate),
        ("B", n): mpf(s.vacation_rate or 0) * (phase == "V"),
    }
    return {state: rate for state, rate in rates.items() if rate}


def reachable(s, start, limit=None):
    seen, unexplored = {start}, [start]
    while unexplored:
        for state in moves(s, *unexplored.pop()).keys() - seen:
            if limit is None or state[1] <= limit:
                seen.add(state)
                unexplored.append(state)
    return sorted(seen, key=lambda state: state[::-1])


def probabilities(s):
    """Grassmann, Taksar and Heyman's elimination, on the states that keep recurring."""
    N = s.machines + s.standbys
    leaves = s.vacation_size and crew(s, "V") < N
    states = reachable(s, ("V" if leaves else "B", N))
    rates = {state: moves(s, *state) for state in states}
    entering = {}
    for k in range(len(states) - 1, 0, -1):
        last, leaving = states[k], sum(rates[states[k]].values())
        near = [state for state in states[max(k - 4, 0) : k] if last in rates[state]]
        entering[last] = {state: rates[state].pop(last) / leaving for state in near}
        for state, share in entering[last].items():
            for target, rate in rates[last].items():
                if target != state:
                    rates[state][target] = rates[state].get(target, 0) + share * rate
    p = {states[0]: mpf(1)}
    for state in states[1:]:
        p[state] = sum(p[origin] * share for origin, share in entering[state].items())
    total = sum(p.values())
    return {state: weight / total for state, weight in p.items()}


def measures(s):
    p, M, S = probabilities(s), s.machines, s.standbys

    def mean(f):
        return sum(weight * f(n, crew(s, phase)) for (phase, n), weight in p.items())

    found = {
        "availability": mean(lambda n, c: n <= S),
        "unavailability": mean(lambda n, c: n > S),
        "failed": mean(lambda n, c: n),
        "queued": mean(lambda n, c: max(n - c, 0)),
        "operating": mean(lambda n, c: min(M, M + S - n)),
        "shortage": mean(lambda n, c: max(n - S, 0)),
        "standby": mean(lambda n, c: max(S - n, 0)),
        "busy": mean(lambda n, c: min(n, c)),
        "on_vacation": mean(lambda n, c: s.repairers - c),
        "idle": mean(lambda n, c: max(c - n, 0)),
        "machine_availability": mean(lambda n, c: M + S - n) / (M + S),
        "utilization": mean(lambda n, c: min(n, c)) / s.repairers,
        "throughput": mean(lambda n, c: failure_rate(s, n)),
        "shortage_rate": mean(lambda n, c: (n == S) * failure_rate(s, n)),
        "repairers_down": mpf(0),
    }
    filled = mean(lambda n, c: M * (n < S))
    found["fill_rate"] = filled and filled / found["operating"]
    begins = found["shortage_rate"]
    found["shortage_duration"] = found["unavailability"] / begins if begins else mpmath.inf
    for name, count in (("downtime", "failed"), ("queue_wait", "queued")):
        found[name] = found[count] / found["throughput"] if found["throughput"] else mpmath.inf
    return found


def before_shortage(s, phase):
    """The generator on the states with no shortage, with (phase, 0) first."""
    states = reachable(s, (phase, 0), s.standbys)
    states.sort(key=lambda state: state != (phase, 0))
    Q = mpmath.zeros(len(states))
    for i, state in enumerate(states):
        for target, rate in moves(s, *state).items():
            Q[i, i] -= rate
            if target in states:
                Q[i, states.index(target)] = rate
    return Q


def mttf(s, phase):
    with mpmath.workdps(500):  # elimination subtracts, so it needs the digits
        Q = before_shortage(s, phase)
        return mpmath.lu_solve(-Q, mpmath.ones(Q.rows, 1))[0]


def no_shortage(s, phase, time):
    return sum(mpmath.expm(before_shortage(s, phase) * time)[0, :])
