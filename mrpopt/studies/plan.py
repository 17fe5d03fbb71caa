"""Which runs a study consists of, and how a stored study takes in a new call.

A study is described in JSON. Each of its runs has a key, a digest of all that its result depends
on, so a stored run is found again wherever it stands in a later call and whatever it is called.
Beside the description stands `code`: fingerprints of the user's own strategies and chains. A study
stored before those were kept has none.
"""

import json
from typing import Any, NamedTuple

import cloudpickle

from mrpopt._checks import rules
from mrpopt._fingerprint import digest, fingerprint
from mrpopt._passwords import hidden
from mrpopt._phrases import distinct
from mrpopt.errors import InputError
from mrpopt.problem.identity import without_remarks
from mrpopt.search.strategy import Strategy, revision_of
from mrpopt.studies.workers import Record

_GROWING = ("problems", "strategies", "seeds", "code")
_REVISION = "revision "


class Member(NamedTuple):
    """A problem or a strategy of a comparison.

    Attributes:
        shown: what the study lists for it: a problem's description, or a strategy's label.
        essence: the problem's description, or the strategy's name with its options.
        code: the fingerprint of the user's code in it, if there is any.
    """

    shown: Any
    essence: Any
    code: str | None

    @property
    def key(self) -> str:
        return _key(self.essence, self.code)


def spelt_out(strategy: Strategy) -> str:
    """A strategy's name with the options that are not at their defaults: "optuna:sampler=qmc"."""
    kind = type(strategy)
    changed = [
        f"{name}={hidden(_text(getattr(strategy, name)))}"
        for name in rules(kind)
        if not _is_default(getattr(strategy, name), getattr(kind, name, None))
    ]
    return ":".join([strategy.name, *changed])


def code_of(strategy: Strategy) -> str | None:
    """A strategy's fingerprint, unless `spelt_out` says all that there is to say of it."""
    built_in = type(strategy).__module__.startswith("mrpopt.")
    if not built_in or getattr(strategy, "model", None) is not None:
        return fingerprint(strategy)
    if not isinstance(sampler := getattr(strategy, "sampler", ""), str):
        if callable(sampler):
            return fingerprint(sampler)
        # The prefix retires the runs of earlier releases, in which the object kept its own seed.
        return digest("reseeded " + cloudpickle.dumps(sampler).hex())
    return f"{_REVISION}{number}" if (number := revision_of(strategy)) else None


def listing(problems: list[Member], strategies: list[Member]) -> Record:
    """The part of a comparison's description that says who takes part."""
    return {
        "problems": [member.shown for member in problems],
        "strategies": distinct(member.shown for member in strategies),
        "code": {
            "problems": [member.code for member in problems],
            "strategies": [[member.essence, member.code] for member in strategies],
        },
    }


def problem_names(study: Record) -> list[str]:
    described = enumerate(study["problems"], 1)
    return distinct(problem.get("name") or f"problem {number}" for number, problem in described)


def users_strategies(study: Record) -> set[str]:
    """Return the labels of the strategies that contain the user's own code or objects."""
    return {member.shown for member in _strategies(study) if _users_own(member.code)}


def runs_of(study: Record) -> list[tuple[str, Record]]:
    """Each run of a study in order, with its key and what labels it.

    In a comparison, each problem begins with a run that has no strategy: the reference.
    """
    if study["kind"] == "sweep":
        points = (dict(zip(study["varied"], point, strict=True)) for point in study["points"])
        return [(_key(n, study.get("code")), point) for n, point in enumerate(points)]
    runs: list[tuple[str, Record]] = []
    strategies = [(member.key, member.shown) for member in _strategies(study)]
    for name, problem in zip(problem_names(study), (x.key for x in _problems(study)), strict=True):
        runs.append((problem, {"problem": name, "strategy": None}))
        for strategy, label in strategies:
            for seed in study["seeds"]:
                labels = {"problem": name, "strategy": label, "seed": seed}
                runs.append((_key(problem, strategy, seed), labels))
    return runs


def size(study: Record) -> int:
    """The number of runs, without the references."""
    if study["kind"] == "sweep":
        return len(study["points"])
    return len(study["problems"]) * len(study["strategies"]) * len(study["seeds"])


def with_code(held: Record, study: Record) -> tuple[Record, list[str]]:
    """A stored study that has no fingerprints, with those of `study`, and what to say of that."""
    if "code" in held or held["kind"] != study["kind"]:
        return held, []
    if held["kind"] == "sweep":
        code = {"problem": None, "strategy": _users_own(study["code"]["strategy"])}
        trusted, stamped = [held["strategy"]] if code["strategy"] else [], held | {"code": code}
    else:
        present = {member.shown: member for member in _strategies(study)}
        present |= {member.essence: member for member in reversed(_strategies(study))}
        strategies = [present.get(x.shown, x)._replace(shown=x.shown) for x in _strategies(held)]
        strategies = [x._replace(code=_users_own(x.code)) for x in strategies]
        trusted = [member.shown for member in strategies if member.code]
        stamped = held | listing(_problems(held), list(map(_retired_if_shared, strategies)))
    doubt = "The runs of {} were stored with no record of its code. If you have edited it since, "
    return stamped, [doubt.format(name) + "name a new folder." for name in trusted]


def _users_own(code: str | None) -> str | None:
    """A built-in method's revision is not given to runs that were stored before it."""
    return None if code and code.startswith(_REVISION) else code


def stamp(study: Record) -> str:
    """A digest of what all the runs of a study share, by which each proves that it belongs."""
    shared = {key: value for key, value in study.items() if key not in _GROWING}
    return _key(shared | {"problem": without_remarks(study.get("problem", {}))})


def grown(held: Record, study: Record) -> tuple[Record, list[str]]:
    """A stored study with a new call taken in, and what to say of that. It may be refused."""
    for key, value in study.items():
        ours, theirs = value, held.get(key)
        if key == "problem":
            ours, theirs = without_remarks(value), without_remarks(theirs or {})
        if key not in _GROWING and ours != theirs:
            raise InputError(f"not the same {key}")
    if study["kind"] == "sweep":
        names = {"problem": "The model", "strategy": study["strategy"]}
        changed = [name for key, name in names.items() if study["code"][key] != held["code"][key]]
        return study, [_changed(name) for name in changed]

    _refuse_edited(_problems(held), _problems(study))
    problems, new_models = _joined(_problems(held), _problems(study))
    strategies, new_code = _joined(_strategies(held), _strategies(study))
    seeds = list(dict.fromkeys(held["seeds"] + study["seeds"]))
    changed = [f"The model of {member.shown.get('name') or 'a problem'}" for member in new_models]
    changed += [member.shown for member in new_code]
    return study | listing(problems, strategies) | {"seeds": seeds}, list(map(_changed, changed))


def _retired_if_shared(strategy: Member) -> Member:
    """In the first release, all of a comparison's runs learnt from one stored Optuna study."""
    shared = strategy.essence.startswith("optuna:") and ":storage=" in strategy.essence
    return strategy._replace(code="shared storage") if shared else strategy


def _changed(name: str) -> str:
    return f"{name} has changed since its runs were stored, so those runs are not used."


def _refuse_edited(held: list[Member], asked: list[Member]) -> None:
    """A new problem may not take the place of a stored one of the same name."""
    stored, wanted = ([member.essence for member in members] for members in (held, asked))
    absent = {problem.get("name") for problem in stored if problem not in wanted}
    for problem in wanted:
        if problem not in stored and (name := problem.get("name")) in absent:
            raise InputError(f"not the same problems: {name or 'one with no name'} differs")


def _joined(held: list[Member], asked: list[Member]) -> tuple[list[Member], list[Member]]:
    """The members of both, and those whose code has changed, which take their old selves' place."""
    joined, changed = list(held), []
    keys = [member.key for member in held]
    wanted = {member.key for member in asked}
    free = list(range(len(held)))
    for member in asked:
        key = member.key
        same = [i for i in free if keys[i] == key]
        edited = [i for i in free if keys[i] not in wanted and held[i].essence == member.essence]
        if not same and not edited:
            joined.append(member)
            continue
        place = (same or edited)[0]
        joined[place] = member
        free.remove(place)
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
    return value is default or (value == default) is True  # an array answers with an array


def _text(value: object) -> str:
    """An option's value, without an address in memory, which would differ in the next process."""
    text = str(value)
    return getattr(value, "__name__", type(value).__name__) if " at 0x" in text else text
