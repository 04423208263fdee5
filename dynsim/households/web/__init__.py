"""The household calculator as a local web page."""
