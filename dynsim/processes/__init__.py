"""The parts of life, a file each. `dynsim.projection.start` puts them in the order of a year."""
