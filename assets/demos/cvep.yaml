paradigm: {trial: 4.2}
calibration: {text: WAVE}
spelling: {text: HELLO, correct_errors: true}
