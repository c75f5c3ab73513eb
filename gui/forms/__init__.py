"""Forms, generated from the fields of the schema."""
