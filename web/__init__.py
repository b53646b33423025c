"""The page: a Flask app over a backend that the appliance supplies."""
