"""Measuring and planning: depth searches, statistics, layouts."""
