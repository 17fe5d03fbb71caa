"""Prepare a table for reading: drop the rows that are not wanted, and reshape the columns."""
