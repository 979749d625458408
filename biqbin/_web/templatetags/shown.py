"""Numbers, times and the chart, as the pages show them."""

from __future__ import annotations

from typing import Any

from django import template
from django.conf import settings

from biqbin._web.chart import chart
from biqbin._web.examples import EXAMPLES
from biqbin._web.models import is_guest
from biqbin._web.quotas import lack_of_room

UNKNOWN = "\N{EN DASH}"
# For each button, this is what it would take of each quota at the least.
_NEEDS: dict[str, dict[str, float]] = {
    "upload": {"instances": 1, "storage_mb": 0},
    "create": {"tasks": 1},
    "start": {"active_tasks": 1, "storage_mb": 0, "core_hours": 1 / 3600},
}
_NEEDS["try"] = _NEEDS["upload"] | _NEEDS["create"] | _NEEDS["start"]
# For each status, this is the headline, and the sentence under it.
_VERDICTS = {
    "optimal": ("Optimal", "No solution is better."),
    "infeasible": ("Infeasible", "No solution keeps all constraints."),
    "precision_limit": ("Optimal to 33 digits", "The coefficients' last digits were rounded off."),
    "time_limit": ("Not proven", "The time ran out, so a better solution may exist."),
    "gap_limit": ("Not proven", "The run stopped at its gap, so a better solution may exist."),
}

register = template.Library()
register.filter("chart", chart)
register.filter("is_guest", is_guest)


@register.simple_tag
def site() -> Any:
    return settings.SITE


@register.simple_tag
def site_url() -> str:
    return str(settings.SITE_URL)


@register.simple_tag
def examples() -> Any:
    return EXAMPLES


@register.filter
def obstacle(user: Any, button: str) -> str:
    """Why this button would refuse, which is then shown in its place."""
    cause = lack_of_room(user, **_NEEDS[button]) if user.is_authenticated else ""
    return cause and f"There is no room for more: {cause}."


@register.filter
def verdict(task: Any) -> dict[str, str]:
    stopped = "Not proven", "The run stopped early, so a better solution may exist."
    title, sentence = _VERDICTS.get(task.status, stopped)
    if task.solver_id:
        title = title.replace("Not proven", "Stopped")
        sentence = f"This is what {task.solver.name} reports."
    return {"title": title, "sentence": sentence}


@register.filter
def bound_name(task: Any) -> str:
    """The site cannot tell whether another solver's bound is proven."""
    return "reported bound" if task.solver_id else "proven bound"


@register.filter
def number(value: Any) -> str:
    return UNKNOWN if value in (None, "") else str(value)


@register.filter
def span(seconds: Any) -> str:
    if seconds in (None, ""):
        return UNKNOWN
    for name, size in (("years", 3.156e7), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {name}"
    return f"{seconds:.2f} s" if seconds < 10 else f"{seconds:.0f} s"


@register.filter
def gap(progress: Any) -> str:
    if not progress or None in (progress["gap"], progress["objective"], progress["bound"]):
        return UNKNOWN
    return f"{progress['gap'] / (max(abs(progress['objective']), abs(progress['bound'])) or 1):.3%}"


@register.filter
def seconds_allowed(task: Any) -> float:
    used = (task.progress or {}).get("seconds", task.earlier_seconds) - task.earlier_seconds
    return float(max(task.time_limit - used, 0))


@register.filter
def words(status: str) -> str:
    return status.replace("_", " ")
