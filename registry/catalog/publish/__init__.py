"""Everything that writes releases: publishing and yanking."""
