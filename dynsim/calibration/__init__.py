"""Fitting a scenario's settings to statistics, and measuring how its people respond to pay."""
