"""What simulators and logic analysers write, and its comparison with a vector set."""
