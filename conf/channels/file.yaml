# Channels of your own: channels=file channels.path=h.mat. docs/extending.md gives the arrays' names and shapes.
model: file
path: null  # a .mat, .npz or .nc file
