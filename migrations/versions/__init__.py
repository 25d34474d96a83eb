"""Named NNNN_subject.py, where NNNN is the revision. A released one never changes."""
