"""Numerical methods for finite continuous-time Markov chains, independent of any fleet model."""
