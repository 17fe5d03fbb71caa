"""Prepare a table for reading: drop the rows that are not data, and put one time in each column."""
