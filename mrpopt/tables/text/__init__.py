"""What a cell or a header says, taken on its own."""
