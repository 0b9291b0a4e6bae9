"""The controller: owns the hardware, runs inspections and writes the journal."""
