"""Failure log → rates, and the back-test."""
