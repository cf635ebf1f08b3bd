"""One description of each top and its blocks: streams, rates, coefficients and registers."""
