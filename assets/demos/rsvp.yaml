paradigm: {repetitions: 4}
calibration: {text: WAVE, repetitions: 4}
spelling: {text: HI, correct_errors: false}
