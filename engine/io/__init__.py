"""Reading and writing that both adapters share: typed values, file formats, output files and PostGIS."""
