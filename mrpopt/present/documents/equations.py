"""Write the balance equations of a small model in LaTeX."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

from mrpopt.errors import TooLargeError
from mrpopt.model.fleet import System
from mrpopt.model.labelled_chain import LabelledChain, symbolic_chain
from mrpopt.model.normal_form import as_one_fleet
from mrpopt.model.symbols import Terms
from mrpopt.present.documents.typesetting import TEXT_WIDTH, escaped, width
from mrpopt.present.text.formulas import factor, simplest, symbols_for

MAX_EQUATIONS = 500
_EQUATIONS_PER_BLOCK = 10  # LaTeX never breaks a page within one `align` environment.
_MARGIN = 45  # The points that an equation's number and its equals sign take.


class Latex(str):
    """LaTeX source, which a notebook shows typeset."""

    def _repr_latex_(self) -> str:
        return str(self)


def equations(system: System, symbols: Mapping[str, str] | None = None) -> str:
    """Return the balance equations of a small instance in LaTeX, with a symbol for each rate.

    Each state that can be reached has one equation: the flow out of it equals the flow into it.
    The probabilities' sum and a key to the symbols follow. The text needs the package `amsmath`.

    Args:
        system: a system that is a single Markov chain, or a result that holds one.
        symbols: LaTeX for any field, such as {"slow_rate": r"\\mu_2"}. The built-in rates have the
            paper's symbols, and any other field gets a free letter.

    Returns:
        An `align` environment for every ten equations, and a sentence that defines the symbols.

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
    sides = [*_balances(chain, symbols), (r"\sum_{s} P_{s}", ["1"])]
    starts = range(0, len(sides), _EQUATIONS_PER_BLOCK)
    blocks = [_align(sides[start : start + _EQUATIONS_PER_BLOCK]) for start in starts]
    return Latex("\n".join([*blocks, _key(system, chain, symbols), ""]))


def _balances(chain: LabelledChain, symbols: Mapping[str, str]) -> Iterator[tuple[str, list[str]]]:
    """Yield the flow out of each state, and the terms of the flow into it."""
    states = sorted(chain.failed, key=chain.failed.__getitem__)
    index = {state: number for number, state in enumerate(states)}
    inflows: dict[Hashable, list[str]] = {state: [] for state in states}
    exits: dict[Hashable, Terms] = dict.fromkeys(states, ())
    for (origin, target), rate in sorted(chain.rates.items(), key=lambda arc: index[arc[0][0]]):
        inflows[target].append(f"{factor(rate, symbols)} {_probability(origin)}")
        exits[origin] += rate
    for state, terms in inflows.items():
        yield f"{factor(simplest(exits[state]), symbols)} {_probability(state)}", terms or ["0"]


def _align(sides: list[tuple[str, list[str]]]) -> str:
    """Return an `align` environment, with each right side broken into lines that fit the page."""
    room = TEXT_WIDTH - _MARGIN - max(width(left.replace(" ", "")) for left, _ in sides)
    typeset = []
    for left, (first, *others) in sides:
        lines = [first]
        for term in others:
            if width(f"{lines[-1]} + {term}") <= room:
                lines[-1] += f" + {term}"
            else:
                lines.append(term)
        typeset.append(f"{left} &= " + " \\notag \\\\\n&\\quad + ".join(lines))
    return "\n".join([r"\begin{align}", " \\\\\n".join(typeset), r"\end{align}"])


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
        f"${symbol}$ is the {escaped(name.replace('_', ' '))}" for name, symbol in symbols.items()
    ]
    sentences = [f"Here {', '.join(meanings)}."] if meanings else []
    if chain.as_numbers:
        sentences.append(f"The coefficients include the value of {_in_words(chain.as_numbers)}.")
    if chain.compared:
        sentences.append(f"Other values of {_in_words(chain.compared)} may give other equations.")
    if system.conditions:
        sentences.append("The equations hold during each condition, with its rates.")
    return "\n".join(sentences)


def _in_words(fields: Sequence[str]) -> str:
    return escaped(", ".join(fields).replace("_", " "))
