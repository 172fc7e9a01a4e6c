"""The comment that starts every C or C++ bundle, and tells it from a source that a person wrote."""

BUNDLE_MARK = b"// Made by dreaming bundle"
