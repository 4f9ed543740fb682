defaults:
  - /recipe/ava_wavelet
  - _self_

data:
  observed: {time: [1.3, 2.7]}      # s
stages:
  joint:
    solver:
      relative_noise: null
      noise: 0.0021                 # a little above the noise itself, since the model is not exact
      inner: {inner: {gauge: {norm: 1}}}
