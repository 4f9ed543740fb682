# @package _global_
# Wavelet and AVA of one moveout-corrected Gulf of Mexico gather (SeismicLab, M. Sacchi), above its multiples.
# `input` is the folder that holds gom_cdp_nmo.su. It comes without velocities, so the angles are a guess.
defaults:
  - /recipe/ava_wavelet
  - _self_

example: null

data:
  observed: {path: "${input}/gom_cdp_nmo.su", length_unit: ft, time: [1.9, 3.7]}            # s
  velocity: null
  guess:    {region: {offset: [-2000, null]}}                                               # m

operators:
  near:   {use: crop, inputs: {x: observed}, region: {offset: [-2000, null]}}               # m
  spikes: {like: near, rays: {gathers: flat, velocity: 1600}}                               # m/s
  mute:   {live: near}
  stack:  {inputs: {x: near}}

misfits:
  data: {observed: near}

stages:
  joint:
    solver: {relative_noise: 0.35}
