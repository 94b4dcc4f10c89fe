paradigm: {pause: 1.5, cue_lead: 0.5}
calibration: {text: WAVING, repetitions: 5}
spelling: {text: THANK_YOU_FOR_THE_TEA.}
