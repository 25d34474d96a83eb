"""HTML about items: the self-contained report, and the parts of it that the site shows too."""
