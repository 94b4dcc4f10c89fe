paradigm: {repetitions: 6}
calibration: {text: WAVE, repetitions: 6}
spelling: {text: HI, correct_errors: false}
