"""Content from other registries: replication, the state of mirrors, archives and backups."""
