"""The sentences that stand above a result's table in a notebook."""

import html

from mrpopt.present.text.blocks import Paragraph
from mrpopt.present.text.result import recommendation
from mrpopt.search.result import Result

_TEMPLATES = {"plain": "{}", "lead": "<b>{}</b>", "warning": "⚠ {}", "aside": "<small>{}</small>"}


def summary(result: Result) -> str:
    """Return the recommendation of `mrpopt optimize` as HTML that MathJax leaves alone."""
    paragraphs = (x for x in recommendation(result) if isinstance(x, Paragraph))
    lines = "".join(f"<p>{_TEMPLATES[x.tone].format(html.escape(x.text))}</p>" for x in paragraphs)
    return f'<div class="tex2jax_ignore mathjax_ignore">{lines}</div>'
