"""The application, under a label that its tables keep."""

from django.apps import AppConfig


class Service(AppConfig):
    name, label, verbose_name = "biqbin._web", "service", "biqbin"
    default_auto_field = "django.db.models.BigAutoField"
