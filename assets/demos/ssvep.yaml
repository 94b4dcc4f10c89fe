calibration: {text: "123421433412"}
spelling: {text: HELLO, correct_errors: true}
