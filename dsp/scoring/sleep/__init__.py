"""Wake, REM and non-REM, estimated from breathing, movement, posture and pulse."""
