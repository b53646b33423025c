"""The running appliance: its loop, its senses and its life as a service."""
