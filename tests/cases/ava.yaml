defaults:
  - /recipe/ava_wavelet
  - _self_

data:
  observed: {time: [1.3, 2.7]}      # s
  guess: {reflectivity: null}       # the bounds are for a wavelet of unit norm
stages:
  joint:
    solver: {noise: 0.0021}         # a little above the noise itself, since two terms are not the exact curve
