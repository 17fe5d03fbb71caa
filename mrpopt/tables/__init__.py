"""Files of rows and columns, as people save them, and what the text in their cells means."""
