# An evospell study. As it stands it runs with a simulated participant:
#   evospell check study.yaml
#   evospell run study.yaml --subject 01
# docs/study-file.md describes every key. Paths count from this file, and times are in seconds.
version: 1
dataset: dataset          # the BIDS folder that the runs go to
# seed: 1                 # fixes the cues and flash orders; without it, each visit draws its own

source:
  simulated: true         # for a real amplifier, replace this line with those below
  # board: cyton          # one of: evospell list boards
  # serial_port: COM3
  # channels: [Fz, Cz, Pz, P3, P4, PO7, PO8, Oz]   # the electrode on each input

paradigm:
  preset: rowcol          # rowcol, fast, rsvp, ssvep, cvep, or another of: evospell list paradigms
  # repetitions: 15       # any key of the preset can be changed here

screen:
  index: 0                # the participant's monitor
  fullscreen: true

calibration:              # "calibration: false" spells from the first letter
  text: BRAIN             # a list gives several blocks; remove it for the preset's blocks of random cues
  repetitions: 10
  # stop_early: true      # end once more would gain little

decoder:                  # "decoder: false" only records
  name: default           # one of: evospell list decoders
  # model: earlier.model  # spell with this, or with "latest", without calibrating

spelling:
  text: HELLO             # remove it for free spelling, which Escape ends
  # adapt: true           # go on learning while spelling
  # language: en          # expect the likely letters

about:                    # goes into the dataset
  name: My speller study
  # authors: []
  # license: CC0-1.0
  # reference: right mastoid
  # ground: left mastoid
  # mains: 50             # Hz

# participants:           # by subject label; never a name
#   01: {age: 30, sex: f, handedness: right}
