"""Files of every kind → tables of text."""
