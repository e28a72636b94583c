"""The version of matchcover."""

VERSION = "0.1.0"
