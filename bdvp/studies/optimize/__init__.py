"""The search for the cheapest word lengths. Use it through `bdvp.optimize_design`."""
