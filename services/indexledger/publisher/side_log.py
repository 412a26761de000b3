"""The former name of `overlay_log`."""

from indexledger.publisher.overlay_log import OverlayLog

SideLog = OverlayLog
