"""Turn files of every kind into tables of text."""
