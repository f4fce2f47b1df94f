"""The devices that kinds ship as commands. This loads nothing heavy, unlike the registry."""

from prodform.kinds.wifi import linux_device as radio

__all__ = ["radio"]
