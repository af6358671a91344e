"""A simulated PN532."""
