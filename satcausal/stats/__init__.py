"""Tests and regression, each written once."""
