# Each shipped recipe: the question that it answers, the figure of its run to show, its page and its public data.
Land lines:
  tomography: {asks: "What velocities do my first-break picks imply?", shows: section, page: tomography}
  refraction: {asks: "What do raw shot records add to the tomogram?", shows: section, page: refraction}
  fwi_early_arrival: {asks: "Is there a slow layer that first breaks would miss?", shows: vp, page: waveform}
  fwi_surface_waves: {asks: "What shear velocities do the Rayleigh waves imply?", shows: vs, page: elastic}
Waveform inversion and migration:
  fwi_acoustic: {asks: "What detail can waveforms add to a smooth velocity model?", shows: vp, page: waveform}
  fwi_poor_start: {asks: "Can I invert when my start is cycle-skipped?", shows: vp, page: poor_start}
  fwi_vti: {asks: "How anisotropic is the earth, given a well?", shows: epsilon, page: waveform}
  fwi_visco: {asks: "Where does gas absorb the waves?", shows: q, page: waveform}
  fwi_elastic: {asks: "What are vp and vs under a seabed cable?", shows: vs, page: elastic}
  fwi_3d: {asks: "What does the same method find in three dimensions?", shows: vp, page: waveform}
  rtm: {asks: "What does my model image, and are its gathers flat?", shows: image, page: migration}
  lsrtm: {asks: "How large are the contrasts that my smooth model lacks?", shows: image, page: migration}
Reflectivity and reservoirs:
  poststack: {asks: "What is the impedance between my wells?", shows: wells_section, page: reservoir}
  prestack: {asks: "Where is vp/vs low, as gas would make it?", shows: wells_section, page: reservoir}
  ava_wavelet: {asks: "What are the wavelet, intercept and gradient, with no well?", shows: summary, page: ava}
  zero_offset: {asks: "Which reflections are real, and which are multiples?", shows: reflectivity, page: zero_offset}
  taup: {asks: "What are the velocity, source and reflectivity of flat layers?", shows: coherency, page: taup}
Public models:
  marmousi: {asks: "How much of Marmousi2 comes back from a smooth start?", shows: error, page: waveform, input: models/marmousi2}
  marmousi_poor_start: {asks: "And from a 1D start, with nothing below 3 Hz?", shows: error, page: poor_start, input: models/marmousi2}
  marmousi_vti: {asks: "How much of it comes back with anisotropy?", shows: vp_error, page: waveform, input: models/marmousi_vti}
  bp_gas: {asks: "Can Q be found in a gas chimney?", shows: loss_error, page: waveform, input: models/bp_gas}
Public field data:
  field/chiapas: {asks: "What lies under a karst lake's shore?", shows: section, page: refraction, input: land/chiapas/MET19-5b}
  field/tzibana: {asks: "What do the checks find in a line as it was recorded?", shows: section, page: picking, input: land/chiapas/TZI19-1}
  field/chiapas_surface_waves: {asks: "How stiff is that ground?", shows: dispersion, page: elastic, input: land/chiapas/MET19-5b}
  field/refrapy02: {asks: "How deep is the bedrock under a hillside?", shows: section, page: refraction, input: land/refrapy02}
  field/penobscot: {asks: "What is the impedance along a line through one well?", shows: wells_section, page: reservoir, input: marine/penobscot}
  field/volve: {asks: "What does an angle gather say at a deviated well?", shows: wells_logs, page: reservoir, input: marine/volve}
  field/torosa: {asks: "Does the reflectivity of a real trace tie its well?", shows: tie, page: zero_offset, input: marine/poseidon}
  field/viking_ava: {asks: "Do neighbouring gathers give the same wavelet?", shows: summary, page: ava, input: marine/viking_graben}
  field/gom_ava: {asks: "What can be had from a gather that is already flat?", shows: summary, page: ava, input: marine/gom}
  field/viking_taup: {asks: "How well do plane-wave primaries fit a real shot?", shows: data, page: taup, input: marine/viking_graben}
