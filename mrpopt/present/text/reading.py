"""What to say about how a log was read."""

from mrpopt.logs.reading.account import Account, listed
from mrpopt.logs.reading.options import ROLES
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.words import counted


def how_read(account: Account) -> Blocks:
    """The columns that were used, and what became of the rows."""
    columns = ", ".join(f"{name!r} as {ROLES[role]}" for role, name in account.columns)
    yield Paragraph(f"Columns: {columns}.")
    yield Paragraph(
        f"Of {counted(account.rows, 'row')}: {account.used:,} used, {account.merged:,} merged into "
        f"another outage, {account.left_out:,} left out. Outages still open: {account.censored:,}."
    )
    if rows := [(why, listed(at), f"{len(at):,}") for why, at in account.unused]:
        yield Table(("Left out because", "Where", "Rows"), rows, words=2)
