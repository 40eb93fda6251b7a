"""The limits of the methods, which models and workflows warn of alike."""

#: The peak shear strain up to which the equivalent-linear method holds.
LARGEST_STRAIN = 0.01

#: A record that grows by more than this on its way down to the base has become amplified noise.
LARGEST_GROWTH = 5.0

#: The share of a simulated motion's energy that may lie beyond the end of its record.
LARGEST_CUT = 0.01
