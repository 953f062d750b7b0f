"""The version of the package. The build, `tflap --version` and every result file take it from here."""

__version__ = "0.5.0"
