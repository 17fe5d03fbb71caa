"""The layout of a critical-difference diagram (Demšar, 2006), for Matplotlib and for LaTeX.

The x coordinate is the mean rank. The y coordinate counts lines of text, with the axis at 0.
"""

from typing import Literal, NamedTuple

from mrpopt.studies.friedman import FriedmanTest


class Line(NamedTuple):
    """A horizontal or vertical line from its lower left end to its upper right end."""

    x: tuple[float, float]
    y: tuple[float, float]
    thick: bool = False


class Label(NamedTuple):
    x: float
    y: float
    text: str
    align: Literal["left", "center", "right"] = "center"


def layout(test: FriedmanTest) -> tuple[list[Line], list[Label]]:
    """Place the axis, the critical difference, a bar for each group and each strategy's name."""
    ranks, count = test.mean_ranks, len(test.mean_ranks)
    lines, labels = [Line((1, count), (0, 0))], []
    for tick in range(1, count + 1):
        lines.append(Line((tick, tick), (0, 0.25)))
        labels.append(Label(tick, 0.75, str(tick)))

    end = 1 + test.critical_difference
    lines += [Line((1, end), (1.7, 1.7)), *(Line((x, x), (1.55, 1.85)) for x in (1, end))]
    labels.append(Label(1, 2.4, f"Nemenyi's CD = {test.critical_difference:.2f}", "left"))

    overhang = 0.015 * count
    for number, group in enumerate(test.groups, 1):
        ends = ranks[group[0]] - overhang, ranks[group[-1]] + overhang
        lines.append(Line(ends, (-0.45 * number, -0.45 * number), thick=True))

    # The better half of the names stands on the left, and the rest on the right.
    top, margin = -0.45 * len(test.groups) - 0.8, 0.03 * count
    for place, (name, rank) in enumerate(ranks.items()):
        y = top - min(place, count - 1 - place)
        lines.append(Line((rank, rank), (y, 0)))
        if place < count / 2:
            lines.append(Line((1 - margin, rank), (y, y)))
            labels.append(Label(1 - 1.5 * margin, y, f"{name} ({rank:.2f})", "right"))
        else:
            lines.append(Line((rank, count + margin), (y, y)))
            labels.append(Label(count + 1.5 * margin, y, f"({rank:.2f}) {name}", "left"))
    return lines, labels
