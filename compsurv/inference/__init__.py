"""Intervals, tests, goodness of fit and simulation."""
