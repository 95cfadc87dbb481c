"""What users may rely on, one subject a line. To record additions: python -m tests.public_surface

A line is "subject: facts". It holds while the subject still has all of those facts.
"""

import dataclasses
import enum
import importlib
import inspect
import pkgutil
import sys
from pathlib import Path
from typing import Literal, get_args, get_origin

import migratrix
from flows.cli.parser import app
from flows.running.outcome import Exit
from schemas.settings import Settings
from schemas.settings.loading import model_in
from schemas.tables import TABLES
from tasks.store.workspace import FORMAT_VERSION

RECORD = Path(__file__).parent / "fixtures" / "public_surface.txt"

# Users make these by calling the class. Any other comes from a function or a class method.
CONSTRUCTED = {
    *("RatingScale", "Generator", "TransitionMatrix", "TransitionCounts", "CleaningRules"),
    *("Bootstrap", "Clock", "TdstModel", "BluhmOverbeck", "CirClock", "CycleSeries", "Diffusion"),
    *("FactorPath", "FitOptions", "Constant", "Piecewise", "Cir", "ScaledCir", "JumpCir"),
    *("GammaOu", "IgOu", "BondQuotes", "CdsQuotes", "StochasticGenerator"),
    *("PdCurves", "RateInstrument", "SwapTerms"),
}
# Members without an underscore only because other modules of ours need them.
INTERNAL = {
    "RatingHistory": "issuer day state group at_risk group_names next_day next_state cleaning "
    "balances cohort_days excluded known_day prepaid record_days stated whole_periods "
    "blocks of_spells spell_days",
    "Backtest": "before",
    "CountedFactors": "adverse centred end_days only periods_ahead pooled",
    "RateInstrument": "periods",
    "PdCurves": "annual_pd",
    "Bootstrap": "draws of_cohorts",
    "HazardCounts": "move_variances",
    "Clock": "exponent_derivatives resolvent_mixture",
    "TdstFit": "information",
    "Autoregression": "next_deviation",
    "CycleFactors": "last_end logs",
    "Diffusion": "jump_rates",
    "MacroPath": "averages log_factors",
    "Contracts": "quadrature knots",
    "Legs": "protection_weights annuity_weights riskless_annuity par_spread_gradient",
    "Piecewise": "opening",
    "ScaledCir": "opening",
    "BondQuotes": "log_spreads",
    "CdsQuotes": "log_spreads",
    "ProxyCurves": "section",
}


def _modules():
    packages = [found.name for found in pkgutil.iter_modules(migratrix.__path__) if found.ispkg]
    return [migratrix, *(importlib.import_module(f"migratrix.{name}") for name in packages)]


def current():
    """Each subject's facts."""
    subjects = [*_library(), *_flows(), *_commands(), *_settings(Settings, ""), *_tables()]
    subjects += [("exit status", [f"{status.name}={status.value}" for status in Exit])]
    subjects += [("workspace formats", [str(number + 1) for number in range(FORMAT_VERSION)])]
    return dict(subjects)


def broken(recorded, surface):
    """What the lines of a record promise and the surface lacks."""
    faults = []
    for line in recorded.splitlines():
        subject, _, facts = line.partition(":")
        if subject not in surface:
            faults.append(f"{subject} is gone")
        elif lost := [fact for fact in facts.split() if fact not in surface[subject]]:
            faults.append(f"{subject} has lost {' '.join(lost)}")
    return faults


def _library():
    described = set()
    for module in _modules():
        yield f"module {module.__name__}", sorted(module.__all__)
        for name in sorted(module.__all__):
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if id(value) in described:
                continue
            described.add(id(value))
            if inspect.isclass(value):
                yield from _class(path, value)
            elif callable(value):
                yield f"function {path}", _parameters(value)
            else:
                yield f"scale {path}", [",".join(value.grades)]


def _class(path, kind):
    if issubclass(kind, enum.Enum):
        yield f"enum {path}", [f"{member.name}={member.value}" for member in kind]
        return
    ours = [base for base in kind.__mro__ if base.__module__.startswith("migratrix")]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    hidden = INTERNAL.get(kind.__name__, "").split()
    members = sorted(name for name in names if not name.startswith("_") and name not in hidden)
    yield f"class {path}", members
    if kind.__name__ in CONSTRUCTED:
        yield f"function {path}", _parameters(kind)
    for name in members:
        if inspect.isfunction(member := getattr(kind, name, None)) or inspect.ismethod(member):
            yield f"function {path}.{name}", _parameters(member)


def _parameters(function):
    """Those with a position carry its number. A new required one would break every caller."""
    found = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    names = [p.name if p.kind is p.KEYWORD_ONLY else f"{at}={p.name}" for at, p in enumerate(found)]
    return [*names, f"required={','.join(p.name for p in found if p.default is p.empty)}"]


def _flows():
    for name in ("daily.daily", "backfill.backfill_flow", "scheduled.scheduled"):
        module, flow = name.split(".")
        for package in ("flows", "flows.orchestration"):
            found = getattr(importlib.import_module(f"{package}.{module}"), flow)
            yield f"flow {package}.{name}", [found.name, *_parameters(found.fn)]


def _commands():
    for name in sorted(name for name in app if not name.startswith("-")):
        arguments = app[name].assemble_argument_collection(default_parameter=app.default_parameter)
        yield f"command {name}", [flag for each in arguments if each.show for flag in each.names]


def _settings(model, prefix):
    for name, field in model.model_fields.items():
        if inner := model_in(field.annotation):
            entry = ".NAME" if get_origin(field.annotation) is dict else ""
            yield from _settings(inner, f"{prefix}{name}{entry}.")
        else:
            yield f"setting {prefix}{name}", list(_choices(field.annotation))


def _choices(annotation):
    if get_origin(annotation) is Literal:
        yield from (str(choice).replace(" ", "_") for choice in get_args(annotation))
    elif inspect.isclass(annotation) and issubclass(annotation, enum.Enum):
        yield from (member.value for member in annotation)
    else:
        for argument in get_args(annotation):
            yield from _choices(argument)


def _tables():
    for name, table in sorted(TABLES.items()):
        if table.published:
            columns = [f"{field.name}={field.type}" for field in table.arrow_schema]
            yield f"table {name}", [f"key={','.join(table.key_names)}", *columns]


if __name__ == "__main__":
    surface = current()
    for fault in broken(RECORD.read_text(encoding="utf-8") if RECORD.exists() else "", surface):
        print(f"Promise withdrawn: {fault}", file=sys.stderr)
    lines = (" ".join([f"{subject}:", *facts]) for subject, facts in surface.items())
    RECORD.write_text("\n".join(lines) + "\n", encoding="utf-8")
