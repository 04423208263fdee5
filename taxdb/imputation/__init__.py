"""From tables of donors to taxes and benefits in any year, behind `Database` and `Schedule`."""
