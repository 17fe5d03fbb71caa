"""The balance equations of a small model, in LaTeX."""

from collections.abc import Hashable, Iterator, Mapping

from mrpopt.errors import TooLargeError
from mrpopt.model.fleet import System
from mrpopt.model.labelled_chain import LabelledChain, symbolic_chain
from mrpopt.model.normal_form import as_one_fleet
from mrpopt.model.symbols import Terms
from mrpopt.present.documents.latex import escaped
from mrpopt.present.text.formulas import factor, simplest, symbols_for

MAX_EQUATIONS = 500
_TERMS_PER_LINE = 3


class Latex(str):
    """LaTeX source, which a notebook shows typeset."""

    def _repr_latex_(self) -> str:
        return str(self)


def equations(system: System, symbols: Mapping[str, str] | None = None) -> str:
    """The balance equations of a small instance, in LaTeX, with a symbol for each rate.

    Each state that can be reached has one equation: the flow out of it equals the flow into it.
    The probabilities' sum and a key to the symbols follow. The text needs the package `amsmath`.

    Args:
        system: one that is a single Markov chain, or a result that holds one.
        symbols: LaTeX for any field, such as {"slow_rate": r"\\mu_2"}. The built-in rates have the
            paper's symbols, and any other field gets a free letter.

    Returns:
        An `align` environment, and a sentence that says what the symbols stand for.

    Raises:
        InputError: if the chain has more than 500 states.
        UnsupportedError: if the model is not one Markov chain.

    Example:
        >>> fleet = System(machines=2, repairers=1, failure_rate=0.1, repair_rate=1)
        >>> print(equations(fleet).splitlines()[1])
        2 \\lambda P_{\\mathrm{B},0} &= \\mu P_{\\mathrm{B},1} \\\\
    """
    system = as_one_fleet(system)
    chain = symbolic_chain(system)
    if len(chain.failed) > MAX_EQUATIONS:
        raise TooLargeError(
            f"this chain has {len(chain.failed):,} states, and equations are written for at most "
            f"{MAX_EQUATIONS}: give a smaller instance, such as system.replace(machines=3)"
        )
    symbols = symbols_for(chain.rates.values(), symbols)
    lines = [*_balances(chain, symbols), r"\sum_{s} P_{s} &= 1"]
    body = " \\\\\n".join(lines)
    return Latex(f"\\begin{{align}}\n{body}\n\\end{{align}}\n{_key(system, chain, symbols)}\n")


def _balances(chain: LabelledChain, symbols: Mapping[str, str]) -> Iterator[str]:
    states = sorted(chain.failed, key=chain.failed.__getitem__)
    place = {state: number for number, state in enumerate(states)}
    inflows: dict[Hashable, list[str]] = {state: [] for state in states}
    exits: dict[Hashable, Terms] = dict.fromkeys(states, ())
    for (origin, target), rate in sorted(chain.rates.items(), key=lambda arc: place[arc[0][0]]):
        inflows[target].append(f"{factor(rate, symbols)} {_probability(origin)}")
        exits[origin] += rate
    for state, terms in inflows.items():
        starts = range(0, len(terms), _TERMS_PER_LINE)
        rows = [" + ".join(terms[start : start + _TERMS_PER_LINE]) for start in starts]
        right = " \\notag \\\\\n&\\quad + ".join(rows) or "0"
        yield f"{factor(simplest(exits[state]), symbols)} {_probability(state)} &= {right}"


def _probability(state: Hashable) -> str:
    parts = state if isinstance(state, tuple) else (state,)
    return f"P_{{{','.join(map(_subscript, parts))}}}"


def _subscript(part: object) -> str:
    if isinstance(part, int | float):
        return f"{part:g}"
    text = str(part)
    return (
        rf"\mathrm{{{text}}}" if text.isascii() and text.isalnum() else rf"\text{{{escaped(text)}}}"
    )


def _key(system: System, chain: LabelledChain, symbols: Mapping[str, str]) -> str:
    meanings = [
        f"${symbol}$ is {escaped(name.replace('_', ' '))}" for name, symbol in symbols.items()
    ]
    sentences = [f"Here {', '.join(meanings)}."] if meanings else []
    if chain.as_numbers:
        sentences.append(
            f"The coefficients include the value of {escaped(', '.join(chain.as_numbers))}."
        )
    if system.conditions:
        sentences.append("The equations hold during each condition, with its rates.")
    return "\n".join(sentences)
