"""From a request for modes to a spectrum and its verdict, by any of the methods."""
