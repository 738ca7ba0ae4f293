"""The release, which every result records."""

VERSION = "0.5.0"
