"""The parameters of the engine and of other models, under labels that can be searched."""
