"""The one screening of rows and columns, before any model.

Where the reading is clear, a step acts on it and leaves a note. Where it is ambiguous and changes the answer, the
step raises an error that gives the flag for each reading.
"""
