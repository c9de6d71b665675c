"""The command line: dispatch, options and step logs."""
