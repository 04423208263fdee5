"""Taxes and benefits as the simulator sees them."""
