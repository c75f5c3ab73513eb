"""The study being edited, as plain values. No Qt."""
