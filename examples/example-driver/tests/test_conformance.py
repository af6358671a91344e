from drivers.testing.conformance import Conformance


class TestAcme(Conformance):
    driver = "acme"
