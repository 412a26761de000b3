from tests.support.logs import new_log  # noqa: F401
from tests.support.redis import redis_server, redis_url  # noqa: F401
