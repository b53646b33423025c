"""Joins the page to the store and the running device, and serves it."""

from appliance.page.device import Device
from appliance.page.server import Server, create_page, serve

__all__ = ["Device", "Server", "create_page", "serve"]
