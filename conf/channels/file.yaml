# Channels of your own: channels=file channels.path=h.mat. docs/extending.md gives the arrays' names and shapes.
path: null  # a .mat, .npz or .nc file
