"""What a run holds, from its reads alone: the pools, by their sites and tags."""
