"""Findings as text, pictures, pages and exports. It knows no solver."""
