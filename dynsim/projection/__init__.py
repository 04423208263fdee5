"""The projection: its inputs, its model, and the checks and summary of each year."""
