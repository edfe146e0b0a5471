"""From the sequencer's reads to payloads: merge mates, find the primer sites, sort by tag."""
