"""The registry of plugins, and the families that their records make."""

from compsurv.catalogue import pickling
from compsurv.catalogue.lookup import families, family
from compsurv.catalogue.members import Family
from compsurv.catalogue.registry import PluginWarning, plugin_report, register

__all__ = ["Family", "PluginWarning", "families", "family", "plugin_report", "register"]

pickling.enable()
