"""What questions return, as plain data."""
