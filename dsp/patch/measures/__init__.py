"""Stage two: each measure as a pure function of a recording's traces and marks."""
