"""The vehicle models, and the seam through which all other code uses them."""
