"""Opens the user's files and objects, tells their kinds apart, and reads each once. It knows no solver."""
