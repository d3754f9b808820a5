"""What turns the files of earlier releases into today's. There is a module for each old version."""
