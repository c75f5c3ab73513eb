"""Results as text, tables and files, without Qt."""
