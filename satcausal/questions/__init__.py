"""What a study can be asked, each answered through a reasoner."""
