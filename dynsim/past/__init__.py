"""The past of the first year's adults: families are drawn, circumstances go back, and work comes forward."""
