"""Typed files: documents, fields, formulas and polynomials."""
