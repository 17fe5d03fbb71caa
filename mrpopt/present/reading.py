"""What to say about how a log was read."""

from mrpopt.logs.reading.account import Account, listed
from mrpopt.logs.reading.columns import ROLES
from mrpopt.present.blocks import Blocks, Paragraph, Table
from mrpopt.present.words import counted


def how_read(account: Account) -> Blocks:
    """The columns that were used, and what became of the rows."""
    columns = ", ".join(f"{name!r} as {ROLES[role]}" for role, name in account.columns)
    yield Paragraph(f"Columns: {columns}.")
    used = account.rows - sum(len(at) for _, at in account.unused)
    yield Paragraph(
        f"Of {counted(account.rows, 'row')}, {used:,} were used. Overlapping outages merged: "
        f"{account.merged:,}. Still open at the end, and so censored: {account.censored:,}."
    )
    if rows := [(why, listed(at), f"{len(at):,}") for why, at in account.unused]:
        yield Table(("Left out because", "Where", "Rows"), rows, words=2)
