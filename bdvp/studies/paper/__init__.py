"""The results of Shim, Chae and Heath's paper. Use them through `bdvp.reproduce_paper`."""
