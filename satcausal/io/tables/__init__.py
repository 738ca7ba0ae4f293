"""Tables. A `Grid` has cells as text and a `Table` typed columns; the next stage makes a `Dataset`."""
