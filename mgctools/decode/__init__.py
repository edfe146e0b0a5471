"""From reads to the file: the stages, and the loop that runs them."""
