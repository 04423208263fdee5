"""The United Kingdom in 2016-17, and the steps of its law that later years share."""
