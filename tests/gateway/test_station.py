from unittest.mock import Mock

from drivers.link import Link
from drivers.registry import gatekeeper
from drivers.waker import Waker
from gateway.commands.request import Envelope
from gateway.config.load import parse_readers
from gateway.readers.jobs import Job
from gateway.readers.station import Shared, Station


def test_a_driver_that_fails_as_its_stream_stops_costs_one_command_and_not_the_worker(simulate, cleanup):
    config = parse_readers({"door": simulate("compro", mode="auto", timeout=2).config})["door"]
    link = Link.open(config.port, config.baud)
    cleanup.callback(link.close)
    station = Station("door", config, Shared(Mock(), Mock(candidates=lambda *_: [{}])), Waker())
    station.connect(link)
    station.watch(station.lookout, until=0)
    station.lookout.reader.driver.stop_stream = Mock(side_effect=IndexError)
    job = Job(gatekeeper(config, {}).prepare("beep", {}), Mock(envelope=Envelope()), received=float("inf"))
    station.jobs.add(job)
    station.run(station.lookout, job)
    assert job.ticket.finish.call_args.args[0].code == "reader_error"
