"""Text in figures that can be drawn and read, in any script and under any matplotlibrc."""

import functools
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.text import Text

# What our labels rely on. The rest of a user's matplotlibrc is theirs to choose.
SETTINGS: Any = {
    "text.usetex": False,  # it needs LaTeX, and would run users' text as LaTeX
    "text.parse_math": True,
    "pdf.fonttype": 42,  # TrueType, which journals ask for
    "pdf.use14corefonts": False,
}
_BOXES = "Last Resort"  # the font that has a box for every letter


@contextmanager
def quiet_fonts() -> Iterator[None]:
    """Matplotlib logs a line for each font that has not quite the weight asked for."""
    logger = logging.getLogger(font_manager.__name__)
    usual = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(usual)


@quiet_fonts()
def make_legible(artist: Artist) -> str:
    """Give each text in a figure or axes the fonts it needs. Return the letters that none has."""
    lacking = set()
    for text in artist.findobj(Text):
        text.set_usetex(False)
        families = list(text.get_fontfamily())
        for letter in dict.fromkeys(text.get_text()):
            if letter.isascii() or any(_has(family, letter) for family in families):
                continue
            if found := _family_with(letter):
                families.append(found)
                text.set_fontfamily(families)
            else:
                lacking.add(letter)
    return "".join(sorted(lacking))


def legible(plot: Callable[..., Axes]) -> Callable[..., Axes]:
    """The same plot, with all the text that it adds made legible, that of a colour bar included."""

    @functools.wraps(plot)
    def draw(*args: Any, **options: Any) -> Axes:
        given = [x for x in (*args, *options.values()) if isinstance(x, Axes)]
        others = {other for ax in given for other in ax.figure.axes if other is not ax}
        ax = plot(*args, **options)
        for drawn in set(ax.figure.axes) - others:
            make_legible(drawn)
        return ax

    draw.__module__ = "mrpopt.plots"  # where help() and pickle find it
    return draw


def _family_with(letter: str) -> str | None:
    """An installed family with this letter: a sans-serif one if there is one."""
    _add_new_fonts()
    names = {font.name for font in fontManager.ttflist if not font.name.startswith(_BOXES)}
    in_order = sorted(names, key=lambda name: ("Sans" not in name, "Mono" in name, name))
    return next((name for name in in_order if _has(name, letter)), None)


def _has(family: str, letter: str) -> bool:
    return ord(letter) in _letters(family)


@functools.lru_cache(maxsize=4096)
def _letters(family: str) -> frozenset[int]:
    try:
        path = font_manager.findfont(FontProperties(family=[family]), fallback_to_default=False)
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError, ValueError):  # it is missing, damaged or only bitmaps
        return frozenset()


@functools.cache
def _add_new_fonts() -> None:
    """Matplotlib lists the fonts once, and so misses those installed since."""
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
