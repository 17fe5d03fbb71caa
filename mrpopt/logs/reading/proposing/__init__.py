"""Complete a partial `Reading`: list the readings that a table allows, run them and rank them.

`profile`, `formats` and `states` describe the table. `candidates` and `units` list the possible
readings, and `trial` runs each on a sample. `score` weighs the evidence, `ranking` takes the best
or asks the user, and `completion` adds the optional columns and reports what was assumed.
"""
