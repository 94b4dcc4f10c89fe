summary: 6×6 P300 speller for writing, with word completions, adaptive groups and faces
kind: p300
instructions: Look at the symbol or word that you want, and silently count each time that a face covers it.
layout:
  - A B C D E F
  - G H I J K L
  - M N O P Q R
  - S T U V W X
  - "Y Z _ . , ?"
  - "! ' - : ; <"
completions: 6
order: rowcol
adaptive: true
flash_picture: face
flash: 0.0667
gap: 0.0333
repetitions: 15
pause: 1.5
cue_lead: 0.5
selections_per_block: 5
blocks: 2
rest: 20
