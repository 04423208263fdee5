"""Fit the profile `uk-2026` to official tables. docs/uk-people.md describes the method."""
