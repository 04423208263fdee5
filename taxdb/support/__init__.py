"""What both packages stand on: files, caches, settings, users' scripts, kernels, draws and progress."""
