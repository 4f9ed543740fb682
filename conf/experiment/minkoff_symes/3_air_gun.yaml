# @package _global_
# Reflectivity at the velocity of experiment 1, with the air-gun model as the source.
defaults: [scores, _self_]

stages: {source: null}
