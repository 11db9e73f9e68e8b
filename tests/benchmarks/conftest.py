def pytest_configure(config):
    config.addinivalue_line("markers", "timed: measures time, so `make bench` gives it the machine to itself")
