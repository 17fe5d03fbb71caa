"""Turn a log's outages into a history: correct odd rows, choose the window and merge."""
