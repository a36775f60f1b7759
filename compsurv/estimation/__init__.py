"""The likelihood and the search for its maximum: arrays in, an estimate out, and no lifelines."""
