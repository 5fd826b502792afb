"""What both adapters do around a job: previewing its inputs, and writing its outputs to files, a package or PostGIS."""
