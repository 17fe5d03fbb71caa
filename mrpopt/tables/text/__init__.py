"""Interpret a single cell or header."""
