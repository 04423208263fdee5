"""The parts of life, a file each. `dynsim.projection.world` puts them in the order of a year."""
