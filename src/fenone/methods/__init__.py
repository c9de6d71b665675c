"""Only what is new in each method. Options are in modules of their own, which import nothing heavy."""
