"""Statistics of a solved household. None knows a model."""
