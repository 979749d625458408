"""What users send, checked alike for the pages and the API."""

from __future__ import annotations

from typing import Any

from django import forms
from django.contrib.auth.forms import PasswordResetForm, UserCreationForm

from biqbin._errors import InputError, printable
from biqbin._formats.names import FORMATS, PROBLEMS
from biqbin._settings import duration, parse_setting
from biqbin._web import mail
from biqbin._web.examples import EXAMPLES
from biqbin._web.models import KINDS, Cluster, Instance, Solver, is_confirmed, is_guest
from biqbin._web.refusal import Refusal

_AS_READ = [("", "As the file says")]
MOST_SOLUTIONS = 10_000
MOST_PASTED = 500_000  # characters


class _Name(forms.CharField):
    def __init__(self, about: str) -> None:
        super().__init__(max_length=100, required=False, help_text=about)

    def to_python(self, value: Any) -> str:
        return printable(super().to_python(value))


class _Seconds(forms.CharField):
    def __init__(self) -> None:
        super().__init__(required=False, help_text="Seconds, M:S or H:M:S. Empty for the longest.")

    def clean(self, value: Any) -> float | None:
        try:
            seconds = duration(text) if (text := super().clean(value)) else None
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None
        if seconds == 0:
            raise forms.ValidationError("expected a time above 0")
        return seconds


class _Gap(forms.CharField):
    def __init__(self) -> None:
        super().__init__(
            required=False, help_text="Stop at this gap, as 0.01 or 1%. Empty for none."
        )

    def clean(self, value: Any) -> Any:
        try:
            return parse_setting("gap", text) if (text := super().clean(value)) else None
        except InputError:
            raise forms.ValidationError("expected a number from 0 on, as 0.01 or 1%") from None


class ResetForm(PasswordResetForm):
    """An address that is not confirmed may be a stranger's, so it gets no link."""

    def get_users(self, email: str) -> Any:
        return filter(is_confirmed, super().get_users(email))

    def send_mail(
        self, _: str, template: str, context: dict[str, Any], *__: Any, **___: Any
    ) -> None:
        mail.post(context["user"], "Choose a new password", template, context)


class AddressForm(forms.Form):
    email = forms.EmailField(
        label="E-mail", max_length=254, help_text="It gets a link to confirm it."
    )
    password = forms.CharField(strip=False, widget=forms.PasswordInput)


class FarewellForm(forms.Form):
    password = forms.CharField(required=False, strip=False, widget=forms.PasswordInput)


class RegistrationForm(UserCreationForm):
    email = forms.EmailField(
        label="E-mail",
        max_length=254,
        help_text="Once you have confirmed it, it gets a message when a task ends.",
    )

    class Meta(UserCreationForm.Meta):
        fields = ("username", "email")


class _FoldingForm(forms.Form):
    """Its page shows the first fields, and folds the others away unless one has an error."""

    first: tuple[str, ...]

    def folded_fields(self) -> list[Any]:
        return [field for field in self.visible_fields() if field.name not in self.first]

    def is_unfolded(self) -> bool:
        return bool(self.errors)


class UploadForm(_FoldingForm):
    first = "file", "text"
    file = forms.FileField(allow_empty_file=True, required=False)
    text = forms.CharField(
        label="Or paste the problem",
        max_length=MOST_PASTED,
        strip=False,
        required=False,
        widget=forms.Textarea({"rows": 4, "spellcheck": "false"}),
    )
    example = forms.ChoiceField(
        choices=[(key, example.title) for key, example in EXAMPLES.items()],
        required=False,
        widget=forms.HiddenInput,
    )
    name = _Name("Empty for the file's name.")
    description = forms.CharField(
        max_length=2000, required=False, widget=forms.Textarea({"rows": 3})
    )
    problem = forms.ChoiceField(
        label="The file holds",
        choices=[
            *_AS_READ,
            ("maxcut", "A graph"),
            ("qubo", "A QUBO"),
            ("ising", "An Ising model"),
            ("qap", "A file of QAPLIB"),
            ("hubo", "A polynomial in bits"),
            ("hising", "A polynomial in spins"),
        ],
        required=False,
        help_text="A bare matrix does not say what it is.",
    )
    format = forms.ChoiceField(choices=[*_AS_READ, *((f, f) for f in FORMATS)], required=False)
    index = forms.IntegerField(
        min_value=1, max_value=10**6, required=False, widget=forms.HiddenInput
    )

    def clean(self) -> None:
        given = [key for key in ("file", "text", "example") if self.cleaned_data.get(key)]
        if len(given) != 1 and not self.errors:
            self.add_error("file", "give one file, or else a text or an example")


class TaskForm(_FoldingForm):
    first = "instance", "problem", "time_limit"
    instance = forms.ModelChoiceField(None, empty_label=None)
    name = _Name("Empty for the instance's name.")
    problem = forms.ChoiceField(
        choices=[*_AS_READ, *((p, KINDS[p]) for p in PROBLEMS)], required=False
    )
    k = forms.IntegerField(
        label="k",
        min_value=0,
        max_value=10**7,
        required=False,
        help_text="For a k-cluster or a k-partition.",
    )
    time_limit = _Seconds()
    gap = _Gap()
    solutions = forms.IntegerField(
        label="Number of solutions",
        min_value=1,
        max_value=MOST_SOLUTIONS,
        required=False,
        help_text="List so many of the best solutions in the result.",
    )
    cores = forms.IntegerField(min_value=1, required=False)
    threads = forms.IntegerField(
        min_value=1,
        required=False,
        help_text="So many of the task's cores share a process. Empty for a process on each.",
    )
    solver = forms.ModelChoiceField(
        None, empty_label="biqbin", required=False, to_field_name="name"
    )
    proof = forms.BooleanField(label="Write a proof, and verify it", required=False, initial=True)
    public = forms.BooleanField(
        label="Publish the result",
        required=False,
        help_text="With the names, the solution and your user name.",
    )
    shared = forms.BooleanField(
        label="With it, publish the file and the proof",
        required=False,
        help_text="Then anyone can check the result.",
    )
    start = forms.BooleanField(label="Start now", required=False, initial=True)

    def __init__(self, user: Any, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, label_suffix="", **keywords)
        self.fields["instance"].queryset = Instance.objects.filter(owner=user)
        self.fields["solver"].queryset = Solver.objects.all()
        may_choose = user.has_perm("service.choose_cores")
        has_cores = may_choose or Cluster.objects.filter(enabled=True, cores__gt=1).exists()
        offered = {"cores": may_choose, "threads": has_cores, "solver": Solver.objects.exists()}
        offered |= dict.fromkeys(("public", "shared"), not is_guest(user))
        for name in (name for name, is_offered in offered.items() if not is_offered):
            self.fields[name].widget = forms.HiddenInput()


class StartForm(forms.Form):
    time_limit = _Seconds()


class ChangeForm(forms.Form):
    name = _Name("Empty for the instance's name.")
    public = forms.BooleanField(required=False, help_text="Whether the result is published.")
    shared = forms.BooleanField(required=False, help_text="Whether its file and proof are too.")


def valid(form: Any) -> dict[str, Any]:
    """The form's values. A form with errors is refused with the first of them."""
    if not form.is_valid():
        name, errors = next(iter(form.errors.items()))
        raise Refusal(f"{name}: {errors[0]}")
    return dict(form.cleaned_data)
