"""The engine for any other finite Markov chain: state elimination."""
