"""`satcausal edit`: a knowledge file beside its picture, in the browser. It is a front end to `Study`."""
