"""A stored study as figures, and as one page. Figures are Vega-Lite charts, which a browser or Python can draw."""
