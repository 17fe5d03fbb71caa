"""Matplotlib figures of systems, searches, studies and plans."""
