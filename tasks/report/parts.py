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


class Part(NamedTuple):
    name: str
    question: str
    answer: Answer
    sections: list[Section]

    @property
    def anchor(self) -> str:
        return self.name.lower()


_PLANS: list[tuple[str, str, Callable[[Published], Answer], list[_Topic]]] = [
    (
        "PDs",
        "What are the PDs, and what moved?",
        pds.answer,
        [
            roll_rates.section,
            matrices.section,
            pd_curves.section,
            lifetime.section,
            cycle.section,
            estimates.section,
        ],
    ),
    (
        "Provision",
        "What do we provide, and which names need watching?",
        provision.answer,
        [losses.breakdown, losses.accounts],
    ),
    (
        "Market",
        "What does the market say?",
        market.answer,
        [
            cds.section,
            rating_curves.section,
            proxy.section,
            stochastic_generator.section,
            identifiability.section,
        ],
    ),
    (
        "Trust",
        "How far can the models be trusted?",
        trust.answer,
        [
            backtest.section,
            validation.section,
            issuers.backtest,
            embeddings.section,
            tdst.section,
            term_structures.section,
        ],
    ),
    ("Data", "What data went in?", data.answer, [quality.section, provenance.section]),
]


def parts(run: Published) -> list[Part]:
    topics = [topic for *_, own in _PLANS for topic in own]
    small = len(run.rows("cds_fits")) + len(run.rows("pd_curves")) < _FEW_ROWS
    made = dict(zip(topics, cores.each(lambda topic: topic(run), topics, small=small), strict=True))
    return [
        Part(name, question, answer(run), [section for topic in own if (section := made[topic])])
        for name, question, answer, own in _PLANS
    ]
