"""What every stage may use: the clock, the workers and native libraries."""
