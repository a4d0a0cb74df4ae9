"""Converters built from parts: a filter, inner loops, a phase-locked loop, a control delay and an outer loop.

They are averaged over the switching cycle, have a stiff DC link, and hold up to some hundreds of hertz. Quantities are
per unit on the unit's base, and reactances and susceptances are those at the nominal frequency. Power and voltage are
measured at the filter's capacitor. The filter has states with either kind of network, and the unit's source impedance
is not used. [This page](../converters.md) shows how to use them, and gives their equations.

Every field has a default. Those of the filter, the inner loops and the phase-locked loop are from S. D'Arco, J. A. Suul
and O. B. Fosso, "A Virtual Synchronous Machine implementation for distributed control of power converters in
SmartGrids", Electric Power Systems Research 122 (2015) 180–197, as the tests of PowerSimulationsDynamics.jl give them.
Those tests have no delay and no limits, so the defaults of Imax, dwPLL and VPLLfrz are round values with no source.
"""
