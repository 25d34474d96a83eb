def sync_due(database, stop):
    pass
