"""Checks every part of the appliance, and says how to mend what fails."""

from appliance.doctor.checks import Check
from appliance.doctor.desk import Desk
from appliance.doctor.examination import examine
from appliance.doctor.reports import report
from appliance.doctor.tap import Tap

__all__ = ["Check", "Desk", "Tap", "examine", "report"]
