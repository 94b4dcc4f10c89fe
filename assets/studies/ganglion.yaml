# An evospell study for the OpenBCI Ganglion: 4 channels at 200 Hz.
#   evospell check study.yaml
#   evospell run study.yaml --subject 01
# docs/amplifiers.md describes 'source', and docs/study-file.md every other key.
version: 1
dataset: dataset          # the BIDS folder that the runs go to

source:
  board: ganglion         # through its dongle; ganglion-native uses the computer's Bluetooth, and no port
  serial_port: COM4       # Linux: /dev/ttyACM0; macOS: /dev/cu.usbmodem…; 'check' lists the ports
  channels: [Cz, Pz, PO7, PO8]    # as you plugged +1 to +4; for SSVEP or c-VEP take [O1, Oz, O2, POz]
  # The dongle takes the first Ganglion that it hears, whatever the address. With several in reach,
  # switch the others off, or write 'board: ganglion-native', remove the port, and add:
  # serial_number: Ganglion-9c3b  # its Bluetooth name

paradigm:
  preset: rowcol          # or another of: evospell list paradigms

calibration:
  text: [BRAIN, WAVES]    # a block each
  repetitions: 10

spelling:
  text: HELLO             # remove it for free spelling, which Escape ends

about:                    # goes into the dataset
  name: My speller study
  manufacturer: OpenBCI
  model: Ganglion
  # reference: left earlobe   # on REF
  # ground: right earlobe     # on D_G
  # mains: 50             # Hz; 60 in the Americas
  # authors: []
  # license: CC0-1.0
