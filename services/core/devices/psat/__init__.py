"""The models of PSAT's data format, which its cases name by order or type."""
