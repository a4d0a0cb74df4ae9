"""Two-terminal DC links with line-commutated converters.

A link's DYR record starts with its name in the RAW file, from which it takes the fields that follow its own.
The library lacks VSCDCT, because no public diagram of it is available to check a model against.
"""
