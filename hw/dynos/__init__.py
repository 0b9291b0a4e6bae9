"""The dynamometers. Only `hw.machinery` may drive one."""
