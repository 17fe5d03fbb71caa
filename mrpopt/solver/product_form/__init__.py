"""The engine for kinds and delays, where the model has a product form."""
