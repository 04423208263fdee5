"""How good a database is, how well it covers the recipients, and the warnings that follow."""
