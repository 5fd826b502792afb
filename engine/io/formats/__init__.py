"""Files that GDAL refuses or misreads, opened in one way for both adapters."""
