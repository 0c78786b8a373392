"""gunicorn reads this file by itself. It listens on $PORT, or else on 127.0.0.1:8000."""

import os

from gunicorn.glogging import Logger

# Two workers fit easily into Toolforge's 512 MiB, and one serves while the other restarts.
workers = int(os.environ.get("WEB_CONCURRENCY", "2"))
# With threads, a request that waits for a slow wiki does not hold up the others. The kit lets 100
# of them wait, so the rest can answer /healthz while the wiki hangs. They start only when needed.
worker_class = "gthread"
threads = 128
# The app is loaded once, before the workers start. So a wrong setting gives one message, and
# the workers share their memory.
preload_app = True
# A page title in another alphabet makes a long address.
limit_request_line = 8190
# The log has no query, Referer or IP address. They can hold OAuth codes, or identify the visitor.
accesslog = "-"
access_log_format = '%(t)s "%(m)s %(U)s" %(s)s %(b)s %(M)sms'
# The control socket needs a home folder to write to, which a container may not have.
control_socket_disable = True
if "TOOL_TOOLFORGE_API_URL" in os.environ:
    # Toolforge's proxies receive HTTPS and pass it on as HTTP. We believe their header that says
    # so, and no other, so that the tool's links begin with https.
    forwarded_allow_ips = os.environ.get("FORWARDED_ALLOW_IPS", "192.168.0.0/16")
    forwarder_headers = ""
    # By default, gunicorn closes an idle connection after two seconds. If the proxy sends a
    # request at that moment, the visitor gets a 503. So each connection carries one request.
    keepalive = 0


class logger_class(Logger):
    """Logs each path as it was sent. gunicorn would decode it, so %0A could forge a log line.

    gunicorn finds this class by its name. `atoms` gives the values for `access_log_format`. It is
    not a documented method, and this is the only place that uses it.
    """

    def atoms(self, response, request, *rest):
        return super().atoms(response, request, *rest) | {"U": getattr(request, "path", "-")}
