"""The formulas that users type: their parser, their values at points, and their ranges on boxes."""
