"""Fit a model to a `History`, plan with it, and test the plan against that history.

`fit` is the entry point. It finds the `crew`, fits the `model`, and gathers the plan and its
back-tests as `findings`. From those, `caveats` derives the warnings and `model_file` the file.
`refit` repeats this for a later export, and opens with a `comparison` with the earlier model.

Counts and estimates are kept by kind of machine. A fleet of one kind has the key "".
"""
