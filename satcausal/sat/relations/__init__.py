"""Independence relations under a design: listed, tabulated, or read off a known graph."""
