"""Any finite continuous-time Markov chain. This layer knows nothing of fleets."""
