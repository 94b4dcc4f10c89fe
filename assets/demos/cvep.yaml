calibration: {}
spelling: {text: HELLO_WORLD, correct_errors: true}
