# @package _global_
# Wavelet and AVA of four Viking Graben shots (Mobil; Keys and Foster, 1998), above the first seabed multiple.
# `input` is the folder that holds viking_small.segy. The layers are flat, so a shot serves as a CMP.
defaults:
  - /recipe/ava_wavelet
  - _self_

example: null

data:
  observed: {path: "${input}/viking_small.segy", gather: shot, time: [0.44, 0.96]}          # s
  depths:   {use: constant, axes: {z: {last: 1000, step: 5}}}                               # m
  interval: {use: profile, like: depths, depths: [360, 365, 700], values: [1470, 1700, 2100]}   # m, m/s; from semblance
  velocity: {use: rms_velocity, of: interval, path: null}
  guess:    {length: 0.2, region: {offset: [-1000, null]}}                                  # s, m

operators:
  near:   {use: crop, inputs: {x: observed}, region: {offset: [-1000, null]}}               # m
  gained: {use: spreading_gain, inputs: {x: near}, rays: "${operators.spikes.rays}"}
  spikes: {like: gained}
  mute:   {live: gained}
  stack:  {inputs: {x: gained}}

misfits:
  data: {observed: gained}

stages:
  joint:
    solver: {relative_noise: 0.3}
