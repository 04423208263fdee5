"""Policy beyond the database: a user's own functions, added to the transfers."""
