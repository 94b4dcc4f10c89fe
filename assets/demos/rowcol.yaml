paradigm: {repetitions: 8}
calibration: {text: WAVE, repetitions: 5}
spelling: {text: HI, correct_errors: false}
