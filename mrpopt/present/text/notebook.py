"""The words with which a result opens in a notebook."""

import html

from mrpopt.present.text import designs
from mrpopt.present.text.blocks import Paragraph
from mrpopt.search.result import Result

_FORMS = {"plain": "{}", "lead": "<b>{}</b>", "warning": "⚠ {}", "aside": "<small>{}</small>"}


def summary(result: Result) -> str:
    """The recommendation of `mrpopt optimize`, as HTML in which no text is read as mathematics."""
    paragraphs = (x for x in designs.recommendation(result) if isinstance(x, Paragraph))
    lines = "".join(f"<p>{_FORMS[x.tone].format(html.escape(x.text))}</p>" for x in paragraphs)
    return f'<div class="tex2jax_ignore mathjax_ignore">{lines}</div>'
