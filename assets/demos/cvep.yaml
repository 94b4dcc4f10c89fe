calibration: {}
spelling: {text: HELLO, correct_errors: true}
