"""B-mode clips to walls to lumen diameter."""
