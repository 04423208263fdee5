"""DataFrames and functions in place of a scenario's files. Each becomes a file, named by its content."""
