"""Reading migratrix.toml and ``--set``, with errors that say what to write instead."""

import tomllib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from schemas.errors import InputError
from schemas.settings import Settings

Place = tuple[str | int, ...]


def load_settings(path: Path, overrides: Sequence[str] = ()) -> Settings:
    """The file, if there is one, under overrides of the form ``section.key=value``."""
    document = _read(path)
    return settings_from(document, path.name, [_override(document, text) for text in overrides])


def webhook_address(path: Path, overrides: Sequence[str]) -> str:
    """``schedule.webhook_url``, even where other settings are wrong: that is worth an alert."""
    document: dict[str, Any] = {}
    with suppress(InputError):
        document = _read(path)
    for text in overrides:
        with suppress(InputError):
            _override(document, text)
    schedule = document.get("schedule")
    return str(schedule.get("webhook_url", "")) if isinstance(schedule, dict) else ""


def settings_from(
    document: dict[str, Any], source: str, overridden: Sequence[Place] = ()
) -> Settings:
    try:
        return Settings.model_validate(document)
    except ValidationError as error:
        faults: dict[Place, list[str]] = {}
        for fault in error.errors():
            place = _place(fault, document)
            faults.setdefault(place, []).append(_explain(fault, place))
        lines = []
        for place, explanations in faults.items():
            given = any(place[: len(keys)] == keys[: len(place)] for keys in overridden)
            where = ", ".join(filter(None, ["--set" if given else source, _dotted(place)]))
            lines.append(f"{where}: {'; or '.join(dict.fromkeys(explanations))}")
        raise InputError("\n".join(lines)) from None


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except UnicodeDecodeError:
        raise InputError(f"{path.name}: not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path.name}: {error}. Write each setting as key = value, with text in "quotes".'
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def _override(document: dict[str, Any], text: str) -> Place:
    name, equals, value = (part.strip() for part in text.partition("="))
    keys = name.split(".")
    if not equals or not all(keys):
        raise InputError(f"--set {text}: write section.key=value, such as ratings.scale=notch.")
    table = document
    for key in keys[:-1]:
        table = table.setdefault(key, {})
        if not isinstance(table, dict):
            raise InputError(f"--set {text}: {key} is not a section. Set it in migratrix.toml.")
    if value:
        table[keys[-1]] = _value(value, _annotation(tuple(keys)))
    else:
        table.pop(keys[-1], None)  # back to the default
    return tuple(keys)


def _value(text: str, annotation: Any) -> object:
    """TOML where it is that. A shell eats quotes, so bare words and a,b,c are understood too."""
    options = (annotation, *get_args(annotation))
    listed = any(get_origin(option) is tuple for option in options)
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if listed and ("," in text or text.startswith("[")):
            return [item.strip() for item in text.strip("[]").split(",")]
        value = text
    if get_origin(annotation) is tuple:
        return value if isinstance(value, list) else [value]
    return text if annotation is str and not isinstance(value, str) else value


def model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(model_in, get_args(annotation))), None)


def _annotation(place: Place) -> Any:
    """The type that the model has at a place; None where it has no such place."""
    annotation: Any = Settings
    for key in place:
        if isinstance(key, int):
            continue
        if get_origin(annotation) is dict:
            annotation = get_args(annotation)[1]
        elif (model := model_in(annotation)) and key in model.model_fields:
            annotation = model.model_fields[key].annotation
        else:
            return None
    return annotation


def _place(fault: ErrorDetails, document: Any) -> Place:
    """Where the fault is in the document, without pydantic's labels for the arms of a union."""
    place = []
    for key in fault["loc"]:
        listed = isinstance(document, list) and isinstance(key, int) and key < len(document)
        if listed or (isinstance(document, dict) and key in document):
            place.append(key)
            document = document[key]
    return (*place, fault["loc"][-1]) if fault["type"] == "missing" else tuple(place)


def _dotted(place: Place) -> str:
    parts = (f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in place)
    return "".join(parts).lstrip(".")


def _explain(fault: ErrorDetails, place: Place) -> str:
    match fault["type"]:
        case "extra_forbidden":
            return f"no such setting. {_suggestion(place)}"
        case "missing":
            return "this setting is required here."
        case "value_error":
            return fault["msg"].removeprefix("Value error, ")
        case "tuple_type" if model_in(_annotation(place)):
            return f"write each entry under a heading [[{_dotted(place)}]], with double brackets"
        case "tuple_type":
            return f"should be a list in [brackets], not {fault['input']!r}"
        case "model_type":
            return f"should be a section of key = value lines, not {fault['input']!r}"
        case _:
            return f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r}"


def _suggestion(place: Place) -> str:
    key = str(place[-1]).lower()
    model = model_in(_annotation(place[:-1]))
    siblings = list(model.model_fields) if model else []
    elsewhere = dict(_all_keys())
    if len(place) > 2 and model:  # in a variant, the base model's section is not what is meant
        fields = model.model_fields.items()
        inner = {name: model_in(field.annotation) for name, field in fields}
        owners = {each: name for name, own in inner.items() if own for each in own.model_fields}
        for near in get_close_matches(key, owners, n=1, cutoff=0.75):
            return f"Did you mean {owners[near]}.{near}, in this same table?"
    if key not in elsewhere or key in siblings:
        for near in get_close_matches(key, siblings, n=1):
            return f"Did you mean {_dotted((*place[:-1], near))}?"
    for near in get_close_matches(key, elsewhere, n=1, cutoff=0.75):
        return f"Did you mean {near} under {elsewhere[near]}?"
    return f"The choices are {', '.join(siblings)}."


def _all_keys() -> Iterator[tuple[str, str]]:
    """Each key with its heading; of two keys with one name, the earlier section's comes last."""
    for section, field in reversed(Settings.model_fields.items()):
        heading = f"[[{section}]]" if get_origin(field.annotation) is tuple else f"[{section}]"
        if model := model_in(field.annotation):
            yield from ((key, heading) for key in model.model_fields)
