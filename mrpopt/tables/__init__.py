"""Read files of rows and columns, and interpret the text in their cells."""
