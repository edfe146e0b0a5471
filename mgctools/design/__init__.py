"""From candidate oligos to an order sheet."""
