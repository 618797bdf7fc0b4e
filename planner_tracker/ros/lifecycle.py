"""The states of a managed node, for nodes that are whole once they are made."""

from __future__ import annotations

from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn


class Managed(LifecycleNode):
    """Only activation matters. Without `managed`, there are no lifecycle services."""

    def __init__(self, name: str, managed: bool, **options: Any) -> None:
        super().__init__(name, enable_communication_interface=managed, **options)
        self.is_active = False
        if managed:
            service = self._service_change_state
            change = service.callback
            service.callback = lambda request, response: self._change(change, request, response)

    def _change(self, change: Any, request: Any, response: Any) -> Any:
        """A transition that the state does not have is refused. In rclpy, it ends the node."""
        asked, available = request.transition, self._state_machine.available_transitions
        if any(asked.label == one[1] if asked.label else asked.id == one[0] for one in available):
            return change(request, response)
        response.success = False
        return response

    def start_by_itself(self) -> None:
        self.trigger_configure()
        self.trigger_activate()

    def on_activity(self) -> None:
        """Called when `is_active` has been set."""

    def _set_active(self, active: bool) -> Any:
        self.is_active = active
        self.on_activity()
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> Any:
        return self._set_active(True)

    def on_deactivate(self, state: Any) -> Any:
        return self._set_active(False)

    def on_shutdown(self, state: Any) -> Any:
        return self._set_active(False)
