"""A plain name for each key of a model file, and messages in those names."""

import re

from mrpopt.model.fleet import FIELDS
from mrpopt.present.text.words import sentence
from mrpopt.problem.objective import prices

_LABELS = {
    **{f"system.{name}": about.label for name, about in FIELDS.items()},
    **{f"system.{x.mean_time[0]}": x.mean_time[1] for x in FIELDS.values() if x.mean_time},
    **{f"costs.{name}": price.label for name, price in prices().items()},
    "costs.formula": "A further cost, as a formula",
    "require.availability": "Availability, at least",
    "require.queue_wait": "Wait for a repairer, at most",
    "require.budget": "Budget",
    "require.fill_rate": "Failures that find a spare, at least",
    "require.mttf": "Time to the first shortage, at least",
    "require.downtime": "Downtime of a failed machine, at most",
    "require.shortage": "Machines missing on average, at most",
    "require.utilization": "Share of the crew at work, at most",
    "require.shortage_risk": "Chance of a shortage, at most",
    "require.shortage_risk.within": "Chance of a shortage: within",
    "require.shortage_risk.at_most": "Chance of a shortage: at most",
    "require.constraints": "Further rules",
    "system.share": "Share of the time",
    "system.failure_factor": "Failure rate times",
    "system.repair_factor": "Repair rate times",
    "time_unit": "Unit of time",
    "fleet_size": "All the machines",
    "goal": "Look for",
}
_BARE = {key.rpartition(".")[2]: text for key, text in reversed(_LABELS.items())}
_KEY = re.compile(
    r"(?<![\w.])(?:(?:system|costs|require|search|stress)(?:\.\w+)+|[a-z]+(?:_[a-z]+)+|\w+(?= = ))"
)
_QUOTED = re.compile(r"""((?<!\w)'[^']*'|"[^"]*")""")
_FOR_THE_TERMINAL = re.compile(r"--[a-z]|`mrpopt|`problem|MRPOPT_")
_REWORDED = {
    r"\w+_rate \(or (?:a )?(mean_\w+)\)": r"\1",
    r" \((--[a-z-]+(, )?)+( sets it)?\)|, as \{.*\}": "",
    r"both min and max": "both ends",
    r",? (from|up to) 1e-?\d+( to 1e\d+)?| \(1e-29 to 1e29\)": "",
    r"from 0 to 1e\d+": "of 0 or more",
    r"is missing: give it (under \[system\] or with --set|for each kind)": "is missing: fill it in",
    r"under \[search\], or ease what \[require\] asks": "that may change, or ease the requirements",
    r" by --set": "",
    r"`repairers`": "The crew",
    r"vacation": "other work",
}


def label(key: str) -> str:
    """The name for "costs.idle", "search.standbys" or any other key, a chain's own too."""
    table, _, name = key.partition(".")
    if table == "search":
        return label(f"system.{re.sub(r'[.](min|max|step)$', '', name)}")
    if table == "stress":
        return label(f"system.{key.rpartition('.')[2]}")
    if name.startswith("overall."):
        return f"{label(key.replace('overall.', ''))}, over all kinds"
    kind, _, own = name.rpartition(".")
    if key not in _LABELS and table == "system" and kind:
        return f"{label(f'system.{own}')}, {kind}"
    return _LABELS.get(key) or sentence(key.rpartition(".")[2].replace("_", " "))


def plainly(message: str) -> str:
    """A message for a reader who has no model file and no terminal. What is quoted stays."""
    parts = _QUOTED.split(re.sub(r" = \{[^{}]*\} is not valid", " is not complete", message))
    for place in range(0, len(parts), 2):
        for pattern, words in _REWORDED.items():
            if pattern == "vacation":  # the keys that hold it go first
                parts[place] = _KEY.sub(_labelled, parts[place])
            parts[place] = re.sub(pattern, words, parts[place])
    sentences = []
    for text in re.split(r"(?<=[.]) (?=[A-Z`])", "".join(parts)):
        if found := _FOR_THE_TERMINAL.search(text):
            fact = re.match(r".*(?=[:;] )", text[: found.start()])
            text = f"{fact[0]}." if fact else ""
        sentences += [text] if text else []
    return " ".join(sentences)


def _labelled(key: re.Match[str]) -> str:
    if "." in key[0]:
        return f"“{label(key[0])}”"
    return f"“{_BARE[key[0]]}”" if key[0] in _BARE else key[0]
