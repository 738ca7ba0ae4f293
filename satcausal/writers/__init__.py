"""Results to text, data formats and pictures. Writers know no solver."""
