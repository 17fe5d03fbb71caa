"""Which column holds what, guessed from the words of the header."""

import re
import unicodedata
from collections.abc import Sequence

from mrpopt._checks import context, shown, unknown
from mrpopt.errors import InputError

_WORDS = {
    "start": "start started begin began begun beginn from down downed failed failure fail fault "
    "open opened reported onset out outage breakdown occurred created debut inicio von ausfall",
    "end": "end ended ende to until up upped repaired restored restoration resolved close closed "
    "finish finished stop stopped fixed completed complete recovered recovery returned return "
    "back cleared fin bis",
    "when": "time timestamp date datetime at on when day days ts t zeit datum",
    "unit": "unit machine asset node server host hostname equipment device resource vehicle "
    "aircraft turbine truck bus pump tail serial tag component item maschine anlage einheit",
    "key": "id name number no nr code",
    "event": "event status state action transition type kind",
    "work": "repair work wrench service maintenance fix",
    "other": "duration reason cause description desc comment comments note notes by cost count "
    "ticket order incident model class category eta planned expected estimated",
}
_SETS = {role: frozenset(text.split()) for role, text in _WORDS.items()}
_BEGINS = frozenset(("start", "started", "begin", "began", "begun", "beginn"))
ROLES = {
    "id": "the unit",
    "start": "the start",
    "end": "the end",
    "repair": "the start of repair",
    "event": "the kind of event",
    "time": "its time",
}


def folded(value: object) -> str:
    """Text as it is compared: without case, or differences in spacing and Unicode form."""
    text = str(value)
    return " ".join(
        (text if text.isascii() else unicodedata.normalize("NFKC", text)).split()
    ).lower()


def words(name: object) -> frozenset[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)[:200])
    plain = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().lower()
    found = re.findall("[a-z]+", plain)
    joined = (re.fullmatch(r"(\w{2,}?)(time|date|id|name|type|start|end)", word) for word in found)
    return frozenset(found).union(*(match.groups() for match in joined if match))


def _fit(role: str, name: object) -> float:
    """How well a column's name suits a role: 0 if not at all."""
    said = words(name)
    has = {kind: bool(said & members) for kind, members in _SETS.items()}
    repair = has["work"] and bool(said & _BEGINS)
    timeless = has["other"] or has["key"] or bool(said & {"type", "status", "state"})
    score = {
        "id": (2 * has["unit"] + has["key"] * (has["unit"] or len(said) == 1))
        * (not (has["other"] or has["when"] or has["event"])),
        "start": (has["start"] and not has["end"] and not timeless)
        * (0.5 if repair else 1 + bool(said & _BEGINS) + has["when"] / 2),
        "end": (has["end"] and not timeless) * (1 + ("end" in said) + has["when"] / 2),
        "repair": repair and not timeless,
        "event": (has["event"] and not has["when"] and not has["key"])
        * (len(said & _SETS["event"]) + ("event" in said) + 1 - has["unit"]),
        "time": has["when"] * (1 + has["event"] + bool(said & {"time", "timestamp"})),
    }[role]
    return score and score - len(said) / 100


def is_clock(name: str, beside: str) -> bool:
    """Whether one column may hold the time of day for the date in another: "Start time"."""
    a, b = words(name), words(beside)
    parts = {"time", "date", "day", *(word for word in a ^ b if word.endswith(("time", "date")))}
    return "time" in a and "time" not in b and bool(b & {"date", "day"}) and a - parts == b - parts


def guess(header: Sequence[str], named: dict[str, str]) -> dict[str, int]:
    """The position of each role's column, as far as it can be told."""
    names = [folded(name) for name in header]
    found = {role: names.index(folded(n)) for role, n in named.items() if folded(n) in names}

    def pick(*roles: str) -> dict[str, int]:
        chosen = dict(found)
        for role in roles:
            free = [i for i in range(len(header)) if i not in chosen.values()]
            best = max(free, key=lambda i: _fit(role, header[i]), default=None)
            if role not in named and best is not None and _fit(role, header[best]):
                chosen[role] = best
        return chosen

    outages, events = pick("id", "end", "start", "repair"), pick("id", "event", "time")
    if {"event", "time"} & named.keys():
        return events
    if {"start", "end"} <= outages.keys() or {"start", "end"} & named.keys():
        return outages
    return events if {"event", "time"} <= events.keys() else outages


def assign(header: Sequence[str], named: dict[str, str]) -> dict[str, int]:
    """`guess`, but with every role that is needed, or else an error."""
    for role, name in named.items():
        with context(f"--{role}-column: "):
            position(header, name)
    found = guess(header, named)
    for role in (
        ("id", "event", "time") if {"event", "time"} & found.keys() else ("id", "start", "end")
    ):
        if role not in found:
            listed = ", ".join(map(shown, header[:12]))
            raise InputError(
                f"cannot tell which column holds {ROLES[role]} (of {listed}): "
                f"name it with --{role}-column"
            )
    return found


def position(header: Sequence[str], name: str) -> int:
    names = [folded(column) for column in header]
    if folded(name) not in names:
        raise unknown("column", name, names, [shown(column) for column in header[:12]])
    return names.index(folded(name))


def event_kind(label: object) -> str | None:
    """The role of the time of an event such as "fault_start", "UP" or "repair started"."""
    said = words(label)
    if said & _SETS["work"] and said & _BEGINS:
        return "repair"
    if said & (_SETS["end"] - {"stop", "stopped", "to"} | {"ok", "online", "running", "repair"}):
        return "end"
    if said & {"stop", "stopped"}:
        return "end" if said & _SETS["start"] else None  # "stopped" alone could be either
    return "start" if said & (_SETS["start"] | {"offline", "broken", "raised"}) else None
