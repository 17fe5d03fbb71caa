"""Describe how a log was read."""

from collections.abc import Iterator, Sequence

from mrpopt.logs.reading.account import Account, list_rows
from mrpopt.logs.reading.options import ROLES
from mrpopt.logs.reading.questions import Candidate, describe_options
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.words import counted, figure, units


def how_read(account: Account) -> Blocks:
    """Yield the columns that were used, and what became of the rows."""
    columns = ", ".join(f"{name!r} as {ROLES[role]}" for role, name in account.columns)
    yield Paragraph(f"Columns: {columns}.")
    yield Paragraph(
        f"Of {counted(account.rows, 'row')}: {account.used:,} used, {account.merged:,} merged into "
        f"another outage, {account.left_out:,} left out. Outages still open: {account.censored:,}."
    )
    if rows := [(why, list_rows(at), f"{len(at):,}") for why, at in account.unused]:
        yield Table(("Left out because", "Where", "Rows"), rows, words=2)


def numbered_readings(candidates: Sequence[Candidate]) -> Iterator[str]:
    """Yield the lines that offer some readings: each with its figures and its first episodes."""
    for number, x in enumerate(candidates, 1):
        yield ""
        yield f"{number}. {describe_options(x.options)}"
        yield (
            f"   {counted(x.episodes, 'episode')} of {counted(x.units, 'unit')}, with a mean "
            f"downtime of {figure(x.mean_downtime, 4)} {units(x.time_unit)}"
        )
        for row in x.samples:
            yield "     " + ", ".join(f"{name} {cell}" for name, cell in row.items())


def splits(account: Account, unit: str, remedies: bool = True) -> Blocks:
    """Yield the groups of outages. With `remedies`, also suggest options that act on them."""
    for split in account.splits:
        header = (split.column, "Outages", "No end", f"Mean downtime, in {units(unit)}")
        rows = [
            (x.value or "(blank)", f"{x.outages:,}", f"{x.open_ends:,}", figure(x.mean_downtime, 5))
            for x in split.groups
        ]
        yield Table(header, rows, f"The outages by {split.column}")
        if remedies and split.of_units:
            option = f"--kind-column {split.column!r}"
            yield Paragraph(f"If these are kinds with spares of their own, give {option}.", "aside")
        elif remedies:
            filters = (
                f"{split.column}={group.value}" for group in split.groups[:3] if group.has_filter
            )
            examples = " or ".join(f"--exclude {x!r}" for x in filters)
            yield Paragraph(
                "All count as failures, unless --planned marks them. If a group stopped no "
                f"machine, leave it out, as with {examples}.",
                "aside",
            )
