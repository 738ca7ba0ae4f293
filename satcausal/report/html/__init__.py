"""The self-contained page, and SVG."""
