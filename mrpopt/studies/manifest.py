"""The manifest of a study: which runs it consists of, and how a new call extends a stored one.

The manifest is JSON. Each run has a key, which is a digest of everything that its result depends
on. A stored run is therefore found again even if a later call reorders or relabels it. The entry
`code` holds fingerprints of the user's own strategies and chains. The first release stored none.
"""

import json
from typing import Any, NamedTuple

from mrpopt._checks import field_types
from mrpopt._fingerprint import digest, fingerprint
from mrpopt._passwords import mask_passwords
from mrpopt._phrases import distinct
from mrpopt.errors import InputError
from mrpopt.problem.identity import without_remarks
from mrpopt.search.strategy import Strategy, revision_of
from mrpopt.studies.records import Record

# A later call may change these entries of a stored study. Any other difference is refused.
_GROWING = ("problems", "strategies", "seeds", "code")
_REVISION = "revision "


class Member(NamedTuple):
    """A problem or a strategy of a comparison.

    Attributes:
        listed: how the study lists it: a problem's description, or a strategy's label.
        definition: the description without its remarks, or the strategy's name with its options.
        code: the fingerprint of the user's code in it, if there is any.
    """

    listed: Any
    definition: Any
    code: str | None

    @property
    def key(self) -> str:
        return _key(self.definition, self.code)


def name_with_options(strategy: Strategy) -> str:
    """Return the name and the options that differ from their defaults: "optuna:sampler=qmc"."""
    kind = type(strategy)
    changed = [
        f"{name}={mask_passwords(_text(getattr(strategy, name)))}"
        for name in field_types(kind)
        if not _is_default(getattr(strategy, name), getattr(kind, name, None))
    ]
    return ":".join([strategy.name, *changed])


def code_of(strategy: Strategy) -> str | None:
    """Return a strategy's fingerprint, or None if its name and options identify it fully."""
    built_in = type(strategy).__module__.startswith("mrpopt.")
    if not built_in or getattr(strategy, "model", None) is not None:
        return fingerprint(strategy)
    if not isinstance(sampler := getattr(strategy, "sampler", ""), str):
        if callable(sampler):
            return fingerprint(sampler)
        from mrpopt.strategies.optuna.samplers import pickled

        # The prefix invalidates earlier releases' runs, in which the object kept its own seed.
        return digest("reseeded " + pickled(sampler).hex())
    return f"{_REVISION}{number}" if (number := revision_of(strategy)) else None


def listing(problems: list[Member], strategies: list[Member]) -> Record:
    """Return the part of a comparison's manifest that lists its problems and strategies."""
    return {
        "problems": [member.listed for member in problems],
        "strategies": distinct(member.listed for member in strategies),
        "code": {
            "problems": [member.code for member in problems],
            "strategies": [[member.definition, member.code] for member in strategies],
        },
    }


def problem_names(study: Record) -> list[str]:
    described = enumerate(study["problems"], 1)
    return distinct(problem.get("name") or f"problem {number}" for number, problem in described)


def users_strategies(study: Record) -> set[str]:
    """Return the labels of the strategies that contain the user's own code or objects."""
    return {member.listed for member in _strategies(study) if _users_own(member.code)}


def runs_of(study: Record) -> list[tuple[str, Record]]:
    """Return the key and the labels of each run of a study, in order.

    In a comparison, each problem begins with a run that has no strategy: the reference.
    """
    if study["kind"] == "sweep":
        points = (dict(zip(study["varied"], point, strict=True)) for point in study["points"])
        return [(_key(n, study.get("code")), point) for n, point in enumerate(points)]
    runs: list[tuple[str, Record]] = []
    strategies = [(member.key, member.listed) for member in _strategies(study)]
    for name, problem in zip(problem_names(study), (x.key for x in _problems(study)), strict=True):
        runs.append((problem, {"problem": name, "strategy": None}))
        for strategy, label in strategies:
            for seed in study["seeds"]:
                labels = {"problem": name, "strategy": label, "seed": seed}
                runs.append((_key(problem, strategy, seed), labels))
    return runs


def size(study: Record) -> int:
    """Return the number of runs, not counting the reference runs."""
    if study["kind"] == "sweep":
        return len(study["points"])
    return len(study["problems"]) * len(study["strategies"]) * len(study["seeds"])


def with_code(stored: Record, study: Record) -> tuple[Record, list[str]]:
    """Give a stored study that lacks fingerprints those of `study`. Return it with warnings."""
    if "code" in stored or stored["kind"] != study["kind"]:
        return stored, []
    if stored["kind"] == "sweep":
        code = {"problem": None, "strategy": _users_own(study["code"]["strategy"])}
        trusted, stamped = [stored["strategy"]] if code["strategy"] else [], stored | {"code": code}
    else:
        present = {member.listed: member for member in _strategies(study)}
        present |= {member.definition: member for member in reversed(_strategies(study))}
        strategies = [
            present.get(x.listed, x)._replace(listed=x.listed) for x in _strategies(stored)
        ]
        strategies = [x._replace(code=_users_own(x.code)) for x in strategies]
        trusted = [member.listed for member in strategies if member.code]
        stamped = stored | listing(_problems(stored), list(map(_invalidated_if_shared, strategies)))
    warning = "The runs of {} were stored with no record of its code. If you have edited it since, "
    return stamped, [warning.format(name) + "name a new folder." for name in trusted]


def _users_own(code: str | None) -> str | None:
    """Return a fingerprint of the user's code, or None for a built-in method's revision number."""
    return None if code and code.startswith(_REVISION) else code


def stamp(study: Record) -> str:
    """Return a digest of what all runs share. Each run stores it, to identify its study."""
    shared = {key: value for key, value in study.items() if key not in _GROWING}
    return _key(shared | {"problem": without_remarks(study.get("problem", {}))})


def grown(stored: Record, study: Record) -> tuple[Record, list[str]]:
    """Extend a stored study by a new call, and return it with notes. Refuse a different study."""
    for key, value in study.items():
        new, old = value, stored.get(key)
        if key == "problem":
            new, old = without_remarks(value), without_remarks(old or {})
        if key not in _GROWING and new != old:
            raise InputError(f"not the same {key}")
    if study["kind"] == "sweep":
        names = {"problem": "The model", "strategy": study["strategy"]}
        changed = [name for key, name in names.items() if study["code"][key] != stored["code"][key]]
        return study, [_change_note(name) for name in changed]

    _refuse_edited(_problems(stored), _problems(study))
    problems, new_models = _joined(_problems(stored), _problems(study))
    strategies, new_code = _joined(_strategies(stored), _strategies(study))
    seeds = list(dict.fromkeys(stored["seeds"] + study["seeds"]))
    changed = [f"The model of {member.listed.get('name') or 'a problem'}" for member in new_models]
    changed += [member.listed for member in new_code]
    notes = list(map(_change_note, changed))
    return study | listing(problems, strategies) | {"seeds": seeds}, notes


def _invalidated_if_shared(strategy: Member) -> Member:
    """Invalidate the first release's runs that shared an Optuna study, and so its trials."""
    shared = strategy.definition.startswith("optuna:") and ":storage=" in strategy.definition
    return strategy._replace(code="shared storage") if shared else strategy


def _change_note(name: str) -> str:
    return f"{name} has changed since its runs were stored, so those runs are not used."


def _refuse_edited(stored: list[Member], requested: list[Member]) -> None:
    """Refuse a problem that differs from the stored problem of the same name."""
    before, wanted = ([member.definition for member in members] for members in (stored, requested))
    absent = {problem.get("name") for problem in before if problem not in wanted}
    for problem in wanted:
        if problem not in before and (name := problem.get("name")) in absent:
            raise InputError(f"not the same problems: {name or 'one with no name'} differs")


def _joined(stored: list[Member], requested: list[Member]) -> tuple[list[Member], list[Member]]:
    """Return the union of two lists, and the members whose code changed, which replace the old."""
    joined, changed = list(stored), []
    keys = [member.key for member in stored]
    wanted = {member.key for member in requested}
    unmatched = list(range(len(stored)))
    for member in requested:
        key = member.key
        same = [i for i in unmatched if keys[i] == key]
        edited = [
            i
            for i in unmatched
            if keys[i] not in wanted and stored[i].definition == member.definition
        ]
        if not same and not edited:
            joined.append(member)
            continue
        index = (same or edited)[0]
        joined[index] = member
        unmatched.remove(index)
        if not same:
            changed.append(member)
    return joined, changed


def _problems(study: Record) -> list[Member]:
    codes = study["code"]["problems"] if "code" in study else [None] * len(study["problems"])
    pairs = zip(study["problems"], codes, strict=True)
    return [Member(problem, without_remarks(problem), code) for problem, code in pairs]


def _strategies(study: Record) -> list[Member]:
    labels = study["strategies"]
    if "code" not in study:
        return [Member(label, label, None) for label in labels]
    return [Member(x, *rest) for x, rest in zip(labels, study["code"]["strategies"], strict=True)]


def _key(*parts: object) -> str:
    return digest(json.dumps(parts, sort_keys=True))


def _is_default(value: object, default: object) -> bool:
    return value is default or (value == default) is True  # For an array, == gives an array.


def _text(value: object) -> str:
    """Return an option's value as text, without a memory address that would differ next time."""
    text = str(value)
    return getattr(value, "__name__", type(value).__name__) if " at 0x" in text else text
