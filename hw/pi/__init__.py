"""The Raspberry Pi itself: its serial ports, pins, PWM and I2C."""
