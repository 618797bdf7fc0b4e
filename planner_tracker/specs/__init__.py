"""What users state of a vehicle or a system, checked as it is read."""
