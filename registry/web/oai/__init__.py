"""An OAI-PMH 2.0 provider. A record is a release, a set is an agency, and a yank is a deletion."""
