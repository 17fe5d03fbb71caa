"""The engine for the paper's chain: a recursion over the number of machines down."""
