from tests.sim.conftest import ftrsim as ftrsim
