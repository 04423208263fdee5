"""A user's own attributes and processes. docs/extending.md shows how to write them."""
