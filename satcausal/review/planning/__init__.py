"""What to find out next, by the value of information. docs/method/planning.md has the method."""
