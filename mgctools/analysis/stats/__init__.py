"""What a pool is made of, and how its sequencing went."""
