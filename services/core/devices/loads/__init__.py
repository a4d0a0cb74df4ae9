"""Loads with models of their own: static, motors and composite.

The library lacks CLOD, because its record omits the data of its motors and its transformer, and these are not public.
"""
