"""The three ways to reason from evidence to claims, behind one interface."""
