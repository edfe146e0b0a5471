"""The code itself. It knows nothing of clusters or sequencers."""
