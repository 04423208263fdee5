"""All that is true of one country: its people's rates, wages, prices and pensions."""
