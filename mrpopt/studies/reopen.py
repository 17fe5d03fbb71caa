"""Open a study that was saved in a folder."""

from typing import TYPE_CHECKING

from mrpopt._checks import invalid
from mrpopt._files import PathLike
from mrpopt.studies import comparison_table, sweep
from mrpopt.studies.folder import read_folder

if TYPE_CHECKING:
    import pandas as pd


def read_study(folder: PathLike) -> "pd.DataFrame":
    """The table of a comparison or a sweep from its `out` folder, with the runs finished so far.

    Args:
        folder: the `out` of a comparison or a sweep.

    Returns:
        The table that it returned.

    Raises:
        InputError: if the folder holds no study.

    Example:
        >>> problem = load("models/wu-ke.toml")
        >>> _ = sweep(problem, {"machines": [5, 10]}, out="study")
        >>> read_study("study")["machines"].tolist()
        [5, 10]
    """
    heading, records = read_folder(folder)
    try:
        summaries = {"compare": comparison_table.summary, "sweep": sweep.summary}
        return summaries[heading["study"]["kind"]](heading, records)
    except (KeyError, TypeError):
        raise invalid("folder", str(folder), "its files are damaged; run the study anew") from None
