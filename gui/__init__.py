"""The Qt window. Internal; the public API is `burstline`."""
