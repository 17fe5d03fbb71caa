"""Apply a complete `Reading` to a log's tables. Nothing here chooses a column or a format."""
