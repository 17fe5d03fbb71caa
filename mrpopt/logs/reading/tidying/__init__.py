"""A table made plain before it is judged: its rows filtered, and one time to a column."""
