"""From a case folder to grids of cells, whatever the file format."""
