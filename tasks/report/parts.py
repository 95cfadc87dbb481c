"""The reader's questions, in order, each with its answer and the topics folded under it."""

from collections.abc import Callable
from typing import NamedTuple

from tasks import cores
from tasks.report.answers import data, market, pds, provision, trust
from tasks.report.blocks import Answer, Section
from tasks.report.published import Published
from tasks.report.sections import (
    backtest,
    cds,
    cycle,
    embeddings,
    estimates,
    identifiability,
    issuers,
    lifetime,
    losses,
    matrices,
    pd_curves,
    provenance,
    proxy,
    quality,
    rating_curves,
    roll_rates,
    stochastic_generator,
    tdst,
    term_structures,
    validation,
)

_FEW_ROWS = 5_000  # with fewer, a second process costs more than it saves
_Topic = Callable[[Published], Section | None]


class _Plan(NamedTuple):
    name: str
    question: str
    answer: Callable[[Published], Answer]
    topics: tuple[_Topic, ...]


class Part(NamedTuple):
    name: str
    question: str
    answer: Answer
    sections: list[Section]

    @property
    def anchor(self) -> str:
        return self.name.lower()


def parts(run: Published) -> list[Part]:
    plans = _plans()
    topics = [topic for plan in plans for topic in plan.topics]
    small = len(run.rows("cds_fits")) + len(run.rows("pd_curves")) < _FEW_ROWS
    made = dict(zip(topics, cores.each(lambda topic: topic(run), topics, small=small), strict=True))
    return [
        Part(name, question, answer(run), [s for topic in topics if (s := made[topic])])
        for name, question, answer, topics in plans
    ]


def _plans() -> list[_Plan]:
    def part(
        name: str, question: str, answer: Callable[[Published], Answer], *topics: _Topic
    ) -> _Plan:
        return _Plan(name, question, answer, topics)

    return [
        part(
            "PDs",
            "What are the PDs, and what moved?",
            pds.answer,
            roll_rates.section,
            matrices.section,
            pd_curves.section,
            lifetime.section,
            cycle.section,
            estimates.section,
        ),
        part(
            "Provision",
            "What do we provide, and which names need watching?",
            provision.answer,
            losses.breakdown,
            losses.accounts,
        ),
        part(
            "Market",
            "What does the market say?",
            market.answer,
            cds.section,
            rating_curves.section,
            proxy.section,
            stochastic_generator.section,
            identifiability.section,
        ),
        part(
            "Trust",
            "How far can the models be trusted?",
            trust.answer,
            backtest.section,
            validation.section,
            issuers.backtest,
            embeddings.section,
            tdst.section,
            term_structures.section,
        ),
        part("Data", "What data went in?", data.answer, quality.section, provenance.section),
    ]
