"""The command line: a thin layer over the calls that the chapters use."""
