"""The engine for models that no exact method takes."""
