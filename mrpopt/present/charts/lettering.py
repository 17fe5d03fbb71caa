"""Choose fonts so that text in figures is legible in any script, and with any matplotlibrc."""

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

# Our labels need these settings. Everything else follows the user's matplotlibrc.
SETTINGS: Any = {
    "text.usetex": False,  # It needs LaTeX installed, and would run users' text as LaTeX.
    "text.parse_math": True,
    "pdf.fonttype": 42,  # This selects TrueType, which journals ask for.
    "pdf.use14corefonts": False,
}
_PLACEHOLDER_FONT = "Last Resort"  # This font of Matplotlib's draws every character as a box.


@contextmanager
def quiet_fonts() -> Iterator[None]:
    """Silence Matplotlib's warning about each font that lacks the exact weight requested."""
    logger = logging.getLogger(font_manager.__name__)
    previous_level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(previous_level)


@quiet_fonts()
def make_legible(artist: Artist) -> str:
    """Add the fonts that each text in `artist` needs. Return the characters that no font has."""
    missing = set()
    for text in artist.findobj(Text):
        text.set_usetex(False)
        families = list(text.get_fontfamily())
        for character in dict.fromkeys(text.get_text()):
            if character.isascii() or any(_has_glyph(family, character) for family in families):
                continue
            if found := _family_with(character):
                families.append(found)
                text.set_fontfamily(families)
            else:
                missing.add(character)
    return "".join(sorted(missing))


def legible(plot: Callable[..., Axes]) -> Callable[..., Axes]:
    """Decorate a plot function so that the text it adds is legible, including on a colour bar."""

    @functools.wraps(plot)
    def draw(*args: Any, **options: Any) -> Axes:
        given = [x for x in (*args, *options.values()) if isinstance(x, Axes)]
        others = {other for ax in given for other in ax.figure.axes if other is not ax}
        ax = plot(*args, **options)
        for drawn in set(ax.figure.axes) - others:
            make_legible(drawn)
        return ax

    draw.__module__ = "mrpopt.plots"  # This is where help() and pickle look for it.
    return draw


def _family_with(character: str) -> str | None:
    """Return an installed font family that has this character, preferring sans-serif."""
    _add_new_fonts()
    names = {
        font.name for font in fontManager.ttflist if not font.name.startswith(_PLACEHOLDER_FONT)
    }
    in_order = sorted(names, key=lambda name: ("Sans" not in name, "Mono" in name, name))
    return next((name for name in in_order if _has_glyph(name, character)), None)


def _has_glyph(family: str, character: str) -> bool:
    return ord(character) in _code_points(family)


@functools.lru_cache(maxsize=4096)
def _code_points(family: str) -> frozenset[int]:
    try:
        path = font_manager.findfont(FontProperties(family=[family]), fallback_to_default=False)
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError, ValueError):  # The font is missing, damaged or only bitmaps.
        return frozenset()


@functools.cache
def _add_new_fonts() -> None:
    """Register fonts that were installed after Matplotlib built its font cache."""
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
