# @package _global_
# Models a survey over the BP gas chimney at 20 m, then inverts for vp and Q from a smooth vp and a uniform Q.
defaults:
  - /recipe/fwi_visco
  - _self_

example: null

data:
  true_vp:
    use: grid
    path: ${input}/gasv160_398.bin
    unit: m/s
    axes: {x: {size: 398, step: 10}, z: {size: 160, step: 10}}   # m
    step: {x: 20, z: 20}
  true_q:  {use: grid, path: "${input}/gasq160_398.bin", axes: "${data.true_vp.axes}", like: true_vp}
  start:   {path: "${input}/gasvm160_398.bin", axes: "${data.true_vp.axes}", like: true_vp, unit: m/s}
  uniform: {use: constant, like: true_vp, value: 80}
  pulse:   {use: ricker, frequency: 7}                          # Hz
  survey:
    use: fixed_spread
    sources:   {x: {first: 110, step: 250, count: 16}, z: 30}   # m
    receivers: {x: {first: 40, step: 40, count: 98}, z: 50}
    duration: 2.4                                               # s
    step: 0.006
  observed: null
  wavelet: null
  start_q: null

unknowns:
  q: {start: uniform}

operators:
  clean:    {use: viscoacoustic, inputs: {vp: true_vp, q: true_q, wavelet: pulse}, survey: survey, frequency: 7}
  observed: {use: add_noise, inputs: {x: clean}, level: 0.02}
  modelled: {inputs: {wavelet: pulse}, survey: survey}
  far:      {use: offsets, power: 0.5}
  loss:      {use: power, inputs: {x: q}, exponent: -1}
  true_loss: {use: power, inputs: {x: true_q}, exponent: -1}

misfits:
  waveform: {through: [band, far]}

constraints:
  range: {upper: 4600}
  q_range: {upper: 200}
  q_water: {region: null}                                       # this model's water absorbs too

reports:
  vp_error:   {use: model_error, of: vp, truth: true_vp}
  loss_error: {use: model_error, of: loss, truth: true_loss}
