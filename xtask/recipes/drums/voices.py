"""The kinds of stroke that the network learns, in the order of its outputs."""

CLASSES = {
    "kick": ("kick",),
    "snare": ("snare", "stick", "clap"),
    "hihat": ("closed", "pedal", "open"),
    "toms": ("tom",),
    "cymbals": ("crash", "ride", "bell"),
}
VOICES = tuple(voice for voices in CLASSES.values() for voice in voices)
# The longest stroke of each voice. Hand percussion (`other`) and the sweep of a brush are played
# but not transcribed.
SECONDS = {
    "kick": 2.0,
    "snare": 1.0,
    "stick": 0.4,
    "clap": 0.6,
    "closed": 0.6,
    "pedal": 0.5,
    "open": 1.8,
    "tom": 1.5,
    "crash": 3.0,
    "ride": 3.0,
    "bell": 2.5,
    "other": 0.6,
    "sweep": 1.0,
}
