# @package _global_
# An image, image gathers and their flatness from shot gathers and a model, by reverse-time migration.
example: {use: dense_marine_line}
maximize: image_flatness

data:
  observed: {use: traces, path: "${input}/observed.sgy", gather: shot}
  wavelet:  {use: table,  path: "${input}/wavelet.csv"}
  start:    {use: grid,   path: "${input}/start.nc", variable: vp}   # or another run's result.nc

operators:
  vp:       {use: add, inputs: {x: start}, x_factor: 1}         # sweep the factor to scan velocities
  modelled: {use: acoustic, inputs: {vp: vp, wavelet: wavelet}, survey: observed}

outputs:
  vp: {of: vp}

reports:
  image: {use: migration, of: vp, modelled: modelled, observed: observed}
