"""Complete a partial `Reading`: list the readings that a table allows, run them and rank them.

`profile`, `formats` and `states` describe the table. `candidates` lists the readings, `score`
(with `unit_evidence`) weighs the evidence for each, and `ranking` takes the best or asks.
"""
