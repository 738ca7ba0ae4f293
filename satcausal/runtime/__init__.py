"""What every stage may use: the options, the plugins, the clock and the workers."""
