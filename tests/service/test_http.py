import threading

from monitor.engine.cache import CacheLost
from monitor.service.http import Server
from tests.programs import fetch


def test_a_request_that_meets_a_damaged_cache_is_told_to_try_again(caplog):
    def answers():
        raise CacheLost("cache.sqlite: is damaged")

    with Server(("127.0.0.1", 0), answers) as server:
        threading.Thread(target=server.handle_request).start()
        status, text = fetch(server.url)
    assert (status, "try again" in text, caplog.text) == (503, True, "")
