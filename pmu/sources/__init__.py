"""Where recordings come from: files, folders, archives and pipes."""
