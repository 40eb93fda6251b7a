"""Tables: text, soil profiles, flatfiles and target spectra."""
