"""Open a study that was saved in a folder."""

import logging
from typing import TYPE_CHECKING

from mrpopt._checks import check, invalid
from mrpopt._files import PathLike
from mrpopt.studies import comparison_table, sweep
from mrpopt.studies.folder import read_folder
from mrpopt.studies.fresh_sample import needs_scoring

if TYPE_CHECKING:
    import pandas as pd

_LOG = logging.getLogger(__name__)


def read_study(folder: PathLike, *, target: float | None = None) -> "pd.DataFrame":
    """Return the table of a stored comparison or sweep, with the runs finished so far.

    Args:
        folder: the `out` of a comparison or a sweep.
        target: for a comparison, the gap that counts as reached. By default, the last one used.

    Returns:
        The table that the study returned.

    Raises:
        InputError: if the folder holds no study.

    Example:
        >>> problem = load("models/wu-ke.toml")
        >>> _ = sweep(problem, {"machines": [5, 10]}, out="study")
        >>> read_study("study")["machines"].tolist()
        [5, 10]
    """
    heading, records = read_folder(folder)
    if target is not None:
        heading["target"] = check("target", target, comparison_table.Target)
    if any(map(needs_scoring, records)):
        _LOG.warning(
            "An earlier release stored these runs with their own simulated estimates, so noise "
            "may pass for skill. Repeat the call to `compare` to score them on a common sample."
        )
    try:
        summaries = {"compare": comparison_table.summary, "sweep": sweep.summary}
        return summaries[heading["study"]["kind"]](heading, records)
    except (KeyError, TypeError):
        raise invalid("folder", str(folder), "its files are damaged; run the study again") from None
