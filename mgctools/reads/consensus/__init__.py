"""The error model, and the likeliest strand behind a group of reads."""
