"""Mathematics: arrays in, frozen dataclasses out. Internal; the public API is `burstline`."""
