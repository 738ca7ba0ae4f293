"""Turns tables into data sets: the types of columns, the design of rows, and the screening of both."""
