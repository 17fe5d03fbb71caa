"""Outages → model."""
