"""Named files in a pool: units, their catalogue and the tube's label. See docs/format.md."""
