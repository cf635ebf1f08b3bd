"""What runs inside the simulator in `bdvp regress`: the player of scripts, and what it measures."""
