"""A program written against a release keeps working.

Its names, arguments, flags, page routes, JSON keys and main values are pinned. Each file in
`data/releases` is what `python tests/project/test_release.py FILE` wrote with the code of that
commit, and is never edited. Later releases may add to what it holds, but may not change or remove
anything.
"""

import base64
import contextlib
import dataclasses
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path

import pytest
import typer
from example_chains import CallOut
from invented_logs import independent
from page_server import served
from paper_problems import MODELS, ROOT

import mrpopt
from mrpopt.cli import app, main

RELEASES = {
    path.stem: json.loads(path.read_text("utf-8"))
    for path in sorted(ROOT.glob("tests/data/releases/*.json"))
}
STORED = ROOT / "tests/data/format-1/model.toml"
WORDS = {
    "paper": MODELS / "wu-ke.toml",
    "rates": MODELS / "wu-ke-rates.toml",
    "starter": STORED,
    "options": ROOT / "tests/data/f1ff0b6/options.toml",
    "stressed": ROOT / "tests/data/f1ff0b6/stressed.toml",
    "budget": ROOT / "tests/data/f1ff0b6/budget.toml",
    **{
        name: ROOT / f"tests/data/4258057/{name}.toml"
        for name in ("shifts", "kinds", "parts", "formulas", "fitted")
    },
    "outages": ROOT / "tests/data/4258057/outages.csv",
}
# Each command, with the keys that may hold another value: those of a search that proved nothing.
COMMANDS = {
    "evaluate {paper} --at 1,5 --wait 0.1": "",
    "evaluate {starter} --method matrix --start full-crew": "",
    "optimize {paper}": "",
    "optimize {starter} --strategy branch-and-bound": "evaluations",
    "optimize {starter} --set require.budget=100": "",
    "optimize {rates} --strategy scipy": "evaluations runners_up",
    "optimize {starter} --strategy optuna --max-evaluations 5": "*",
    "sweep {starter} --vary costs.repairer=200,400 --elasticities": "",
    "sweep {starter} --vary failure_rate=0.03,0.05 --hold": "",
    "frontier {starter} --set search.standbys.max=4": "",
    "compare {starter} --strategies exhaustive,scipy --seeds 1": "",
    "simulate {starter} --duration 200 --repair-cv 2": "*",
    "fit {log} --fleet-size 40": "system",
    "evaluate {options} --at 1,5 --wait 0.1": "",
    "evaluate {stressed}": "",
    "optimize {options}": "evaluations",
    "optimize {stressed}": "evaluations",
    "optimize {budget}": "evaluations",
    "optimize {paper} --strategy exhaustive --by-standbys": "",
    "optimize {rates} --strategy nested": "evaluations runners_up bound gap",
    "optimize {budget} --strategy annealing --max-evaluations 5": "*",
    "optimize {budget} --strategy pymoo --max-evaluations 5": "*",
    "sweep {stressed} --vary stress.1.failure_factor=1.1,1.5": "evaluations",
    "compare {budget} --strategies exhaustive,annealing --seeds 2 --max-evaluations 9": "*",
    "simulate {options} --duration 200": "*",
    "report {stressed} -o {folder}/plan.html": "evaluations",
    "evaluate {kinds}": "",
    "evaluate {parts}": "",
    "evaluate {formulas}": "",
    "evaluate {fitted}": "",
    "evaluate {shifts}": "*",
    "optimize {kinds}": "evaluations runners_up",
    "optimize {parts}": "evaluations runners_up",
    "optimize {formulas}": "evaluations runners_up",
    "optimize {shifts}": "*",
    "sweep {kinds} --vary vans.machines=10,14": "evaluations",
    "frontier {parts}": "evaluations",
    "simulate {kinds} --duration 200": "*",
    "report {kinds} -o {folder}/plan.xlsx": "evaluations runners_up",
    "fit {outages} --fleet-size 40 --steady": "system",
}
PROSE = "seconds seconds_min seconds_max history versions notes warnings reason"

CALL_OUT = CallOut(
    machines=4, standbys=2, repairers=2, failure_rate=0.2, repair_rate=1, threshold=2
)


def call_out_problem():
    costs = mrpopt.Costs(repairer=3, standby_owned=1, shortage=20, per_repair=2)
    search = {"standbys": mrpopt.Range(0, 4), "threshold": mrpopt.Range(1, 3)}
    return mrpopt.Problem(CALL_OUT, costs, mrpopt.Requirements(fill_rate=0.5), search)


def workshop():
    vans = mrpopt.Kind(name="vans", machines=12, standbys=2, failure_rate=0.03, repair_rate=1)
    cars = mrpopt.Kind(name="cars", machines=5, standbys=1, failure_rate=0.05, repair_rate=1)
    return mrpopt.Workshop(kinds=[vans, cars], repairers=2)


# What only Python can ask for.
CALLS = {
    "solve a chain": lambda: mrpopt.solve(CALL_OUT).to_dict(),
    "probabilities of a chain": lambda: mrpopt.solve(CALL_OUT).probabilities.tolist(),
    "derivatives of a chain": lambda: mrpopt.derivatives(CALL_OUT, "repair_rate"),
    "generator of a chain": lambda: mrpopt.generator(CALL_OUT).matrix.toarray().tolist(),
    "risk of a chain": lambda: mrpopt.shortage_risk(CALL_OUT, [1, 5]).to_dict("list"),
    "optimum of a chain": lambda: mrpopt.optimize(call_out_problem(), "exhaustive").to_dict(),
    "problem with stress": lambda: mrpopt.load(WORDS["stressed"]).to_dict(),
    "problem with options": lambda: mrpopt.load(WORDS["options"]).to_dict(),
    "elasticities": lambda: mrpopt.elasticities(mrpopt.load(STORED)).to_dict("list"),
    "solve a workshop": lambda: mrpopt.solve(workshop()).to_dict(),
    "problem with kinds": lambda: mrpopt.load(WORDS["kinds"]).to_dict(),
    "problem with a table of kinds": lambda: mrpopt.load(WORDS["parts"]).to_dict(),
    "problem with formulas": lambda: mrpopt.load(WORDS["formulas"]).to_dict(),
    "problem with a log": lambda: mrpopt.load(WORDS["fitted"]).to_dict(),
    "time to a shortage": lambda: mrpopt.mttf(mrpopt.load(STORED).system),
    "standard problems": lambda: [problem.name for problem in mrpopt.standard_problems()],
}


def parameters(function):
    """Each argument's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def described(thing):
    if inspect.isfunction(thing):
        return {"parameters": parameters(thing)}
    if not inspect.isclass(thing):
        return {}
    fields = [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    members = {
        name: described(getattr(thing, name, None))
        for name in [*fields, *dir(thing)]
        if not name.startswith("_")
    }
    if issubclass(thing, Exception):
        return {"bases": [base.__name__ for base in thing.__mro__]}
    return {"parameters": parameters(thing.__init__), "members": members}


def names():
    modules = (mrpopt, mrpopt.strategies, mrpopt.plots)
    return {f"{m.__name__}.{x}": described(getattr(m, x)) for m in modules for x in m.__all__}


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: [flag for p in command.params for flag in p.opts if flag.startswith("-")]
        for name, command in commands.items()
    }


def output(command):
    with tempfile.TemporaryDirectory() as folder:
        independent(0).to_csv(log := Path(folder, "log.csv"), index=False)
        arguments = [word.format(log=log, folder=folder, **WORDS) for word in command.split()]
        with contextlib.redirect_stdout(io.StringIO()) as out, pytest.raises(SystemExit) as ended:
            main([*arguments, "--json"])
    return {"exit": ended.value.code or 0, "json": json.loads(out.getvalue())}


def routes():
    """What each route of the page replies: a media type for GET, and the JSON keys for POST."""

    def keys(reply):
        return {key: sorted(x) if isinstance(x, dict) else [] for key, x in reply.items()}

    def upload(path):
        return {"name": path.name, "base64": base64.b64encode(path.read_bytes()).decode()}

    with served(mrpopt.load(WORDS["budget"])) as page:
        replies = {
            f"GET {path}": page.http.get(path).raise_for_status().headers.get("content-type")
            for path in ("/", "/alive", "/static/page.js", "/static/page.css")
        }
        for path in ("/answer", "/form", "/download/toml", "/download/html", "/download/xlsx"):
            replies[f"POST {path}"] = keys(page.ask(path=path))
        replies["POST /open, a model"] = keys(page.ask(path="/open", **upload(WORDS["kinds"])))
        with page.asking(path="/open", fields={}, **upload(WORDS["outages"])) as messages:
            replies["POST /open, a log"] = keys({k: x for m in messages for k, x in m.items()})
    for reply in replies.values():
        if isinstance(reply, dict):
            reply.pop("progress", None)  # It is sent only when the work takes a while.
    return replies


def assert_still_callable(old, new, where):
    for place, (name, kind, default) in enumerate(old):
        assert [name, kind] in [p[:2] for p in new], (where, name)
        if kind == "POSITIONAL_OR_KEYWORD":
            assert new[place][0] == name, (where, name)
        if default is not None:
            assert [name, kind, default] in new, (where, name)
    known = [name for name, _, _ in old]
    needed = [name for name, kind, default in new if default is None and "VAR" not in kind]
    assert set(needed) <= set(known), where


def assert_still_there(old, new, where):
    assert_still_callable(old.get("parameters", []), new.get("parameters", []), where)
    assert set(old.get("bases", ())) <= set(new.get("bases", ())), where
    for name, member in old.get("members", {}).items():
        assert name in new["members"], (where, name)
        assert_still_there(member, new["members"][name], f"{where}.{name}")


def assert_holds(old, new, free, where, values=True):
    if isinstance(old, dict):
        for key, item in old.items():
            assert key in new, (where, key)
            if key not in free:
                assert_holds(item, new[key], free, f"{where}.{key}", values)
    elif isinstance(old, list):
        assert not values or len(new) == len(old), where
        for number, (item, now) in enumerate(zip(old, new, strict=False)):
            assert_holds(item, now, free, f"{where}[{number}]", values)
    elif values:
        assert new == (pytest.approx(old, rel=1e-7) if isinstance(old, float) else old), where


@pytest.mark.parametrize("release", RELEASES)
def test_names_and_arguments(release):
    now = names()
    for name, old in RELEASES[release]["names"].items():
        assert_still_there(old, now[name], name)


@pytest.mark.parametrize("release", RELEASES)
def test_flags(release):
    now = flags()
    for command, old in RELEASES[release]["flags"].items():
        assert set(old) <= set(now[command]), command


@pytest.mark.parametrize(
    ("release", "command"), [(name, x) for name, r in RELEASES.items() for x in r["outputs"]]
)
def test_json_keys_and_values(release, command):
    free = f"{PROSE} {COMMANDS[command]}".split()
    old, new = RELEASES[release]["outputs"][command], output(command)
    assert_holds(old, new, free, command, values="*" not in free)


@pytest.mark.parametrize(
    ("release", "call"), [(name, x) for name, r in RELEASES.items() for x in r.get("calls", ())]
)
def test_python_values(release, call):
    new = json.loads(json.dumps(CALLS[call]()))
    assert_holds(RELEASES[release]["calls"][call], new, PROSE.split(), call)


@pytest.mark.slow
@pytest.mark.parametrize("release", [name for name, r in RELEASES.items() if "routes" in r])
def test_page_routes(release):
    now = routes()
    for route, old in RELEASES[release]["routes"].items():
        if isinstance(old, dict):
            for key, inner_keys in old.items():
                assert set(inner_keys) <= set(now[route][key]), (route, key)
        else:
            assert now[route] == old, route


if __name__ == "__main__":
    outputs = {command: output(command) for command in COMMANDS}
    calls = {name: call() for name, call in CALLS.items()}
    pinned = {"names": names(), "flags": flags(), "outputs": outputs, "calls": calls}
    pinned["routes"] = routes()
    Path(sys.argv[1]).write_text(json.dumps(pinned, separators=(",", ":")) + "\n", "utf-8")
