"""The built-in backends, constraints and tests. They use the same hooks as any other plugin."""
