# @package _global_
# The same without the well.
defaults: [vti, _self_]

constraints:
  well: null
