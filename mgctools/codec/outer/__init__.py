"""The outer code, which makes up for the lost and wrong oligos of a packet."""
