"""Events for Prefect's automations, sent over plain HTTP so that a service need not load Prefect."""

import base64
import json
import logging
import os
import threading
import time
import urllib.request
import uuid
from collections.abc import Mapping
from datetime import UTC, datetime

_RETRY_DELAYS_S = (0, 1, 3, 10, 30)

log = logging.getLogger(__name__)


def emit(resource: str, happening: str, resource_id: int, payload: Mapping[str, object]) -> None:
    """Send `gridmodes.RESOURCE.HAPPENING` in the background, if there is a Prefect server."""
    if api := os.environ.get("PREFECT_API_URL"):
        event = {
            "id": str(uuid.uuid4()),
            "event": f"gridmodes.{resource}.{happening}",
            "occurred": datetime.now(UTC).isoformat(),
            "resource": {"prefect.resource.id": f"gridmodes.{resource}.{resource_id}"},
            "payload": payload,
        }
        threading.Thread(target=_send, args=(api, event), daemon=True).start()


def _send(api: str, event: Mapping[str, object]) -> None:
    headers = {"Content-Type": "application/json"}
    if credentials := os.environ.get("PREFECT_API_AUTH_STRING"):
        headers["Authorization"] = f"Basic {base64.b64encode(credentials.encode()).decode()}"
    request = urllib.request.Request(f"{api.rstrip('/')}/events", json.dumps([event]).encode(), headers)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for delay in _RETRY_DELAYS_S:
        time.sleep(delay)
        try:
            direct.open(request, timeout=30).close()
            return
        except OSError as error:
            log.warning("Prefect did not take the event %s: %s", event["event"], error)
