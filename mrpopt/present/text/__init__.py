"""What there is to say about each result, as paragraphs and tables, and their terminal form."""
