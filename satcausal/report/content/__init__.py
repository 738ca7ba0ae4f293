"""What there is to say of a result, whatever the format."""
