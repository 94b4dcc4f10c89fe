# A simulated participant calibrates, and spells live with the plug-in beside this file:
#   evospell run examples/riemann.yaml --subject 01
dataset: ../evospell-riemann
seed: 1

source:
  simulated: true

paradigm: {preset: rowcol, repetitions: 10, pause: 1.2, cue_lead: 1.0}
screen: {fullscreen: false, size: [800, 600]}

calibration: {text: WAVES, repetitions: 6}

decoder:
  name: riemann.py
  params: {filters: 2}

spelling: {text: HI, threshold: 0.98}

about: {name: "A pyRiemann plug-in: simulated EEG", mains: 50}
