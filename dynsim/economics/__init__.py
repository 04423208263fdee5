"""What every part of dynsim must measure alike: money over time, inequality and poverty."""
