"""The life of a service's process: logs, metrics, the log, the host, and an exit status."""

import logging
import signal
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, closing

from indexledger.eventlog import topics
from indexledger.eventlog.api import LogError, Service
from indexledger.eventlog.chain import BrokenChain
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.eventlog.kafka.topic_config import ticks_retention_warning
from indexledger.host.faust_host import FaustHost
from indexledger.host.logs import configure_logs
from indexledger.host.monitor import Monitor, serving
from indexledger.settings import Settings, SettingsError

STOPPED, FAILED = 0, 1
logger = logging.getLogger(__name__)


def run_service(name: str, build: Callable[[], AbstractContextManager[Service]], settings: Settings) -> int:
    """Run until a signal or an error. Call it from the main thread."""
    configure_logs(name, settings)
    for variable in settings.unknown_variables():
        logger.warning("%s is not a setting of a service, and is ignored", variable)
    # Until the host installs its handlers no commit is in progress, so SIGTERM can simply interrupt.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    monitor = Monitor(name)
    try:
        with ExitStack() as resources:
            if settings.metrics_port is not None:
                resources.enter_context(serving(monitor, settings.metrics_host, settings.metrics_port))
            log = resources.enter_context(closing(KafkaLog(settings)))
            if warning := ticks_retention_warning(log.topic_states[topics.TICKS], settings):
                logger.warning("%s", warning)
            FaustHost(log, resources.enter_context(build()), monitor).run()
    except KeyboardInterrupt:
        pass
    except Exception as error:
        foreseen = isinstance(error, LogError | BrokenChain | SettingsError | OSError)
        logger.error("%s", error, extra={"error": type(error).__name__}, exc_info=not foreseen)
        return FAILED
    logger.info("stopped")
    return STOPPED
