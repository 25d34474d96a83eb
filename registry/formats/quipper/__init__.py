"""The ASCII form in which Quipper prints circuits."""
