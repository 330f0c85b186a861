"""A recogniser as a whole: fit, cross-validate, calibrate, save and load."""
