summary: 5×8 c-VEP keyboard with modulated Gold codes, and half a minute of calibration
kind: cvep
instructions: Look steadily at the key that you want (a star marks it when you are cued). Try not to blink.
layout:
  - A B C D E F G H
  - I J K L M N O P
  - Q R S T U V W X
  - Y Z 0 1 2 3 4 5
  - 6 7 8 9 _ . , <
codes: modulated-gold
register_length: 6
bit_rate: 60
trial: 6.3  # three cycles of 126 bits
pause: 1.5
cue_lead: 1
selections_per_block: 5
blocks: 1
rest: 60
