"""Files that come in (`reading`) and go out (`writing`)."""

# Names our own EDF exports, in which a sample of exactly zero is "no reading" in every channel.
EDF_EQUIPMENT = "Nightbreath"
