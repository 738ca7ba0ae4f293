"""What experiments moved: the means of data sets, their drift and their shifts."""
