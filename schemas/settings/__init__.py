"""The settings model: one section for each table of migratrix.toml."""

from pydantic import Field

from schemas.settings.backtest import BacktestSettings
from schemas.settings.cds import CdsSettings
from schemas.settings.cycle import CycleSettings
from schemas.settings.embedding import EmbeddingSettings
from schemas.settings.gates import GateSettings
from schemas.settings.inbox import InboxSettings
from schemas.settings.limits import LimitSettings
from schemas.settings.losses import LossSettings
from schemas.settings.outputs import OutputSettings
from schemas.settings.proxy import ProxySettings
from schemas.settings.ratings import RatingSettings
from schemas.settings.risk_neutral import RiskNeutralSettings
from schemas.settings.scenarios import ScenarioSettings
from schemas.settings.schedule import ScheduleSettings
from schemas.settings.section import Section
from schemas.settings.sources import Source
from schemas.settings.stochastic_generator import StochasticGeneratorSettings
from schemas.settings.tdst import TdstSettings
from schemas.settings.term_structure import TermStructureSettings
from schemas.settings.uncertainty import UncertaintySettings
from schemas.settings.variants import Variants


class Settings(Section):
    ratings: RatingSettings = RatingSettings()
    embedding: EmbeddingSettings = EmbeddingSettings()
    tdst: TdstSettings = TdstSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    backtest: BacktestSettings = BacktestSettings()
    cycle: CycleSettings = CycleSettings()
    term_structure: TermStructureSettings = TermStructureSettings()
    scenarios: ScenarioSettings = ScenarioSettings()
    losses: LossSettings = LossSettings()
    cds: CdsSettings = CdsSettings()
    risk_neutral: RiskNeutralSettings = RiskNeutralSettings()
    stochastic_generator: StochasticGeneratorSettings = StochasticGeneratorSettings()
    proxy: ProxySettings = ProxySettings()
    outputs: OutputSettings = OutputSettings()
    limits: LimitSettings = LimitSettings()
    inbox: InboxSettings = InboxSettings()
    variants: Variants = Field(default_factory=dict)
    gates: GateSettings = GateSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    sources: tuple[Source, ...] = ()
