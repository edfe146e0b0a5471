"""From sequencer output to one sequence per oligo."""
