"""Array files, as NumPy, MATLAB, Octave, HDF5 and netCDF write them."""
