"""The tables, figures and sentences of a scored night."""
