"""The reader's questions, in order, each with its answer and the topics folded under it."""

from collections.abc import Callable
from typing import NamedTuple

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


class Part(NamedTuple):
    name: str
    question: str
    answer: Answer
    sections: list[Section]

    @property
    def anchor(self) -> str:
        return self.name.lower()


def parts(run: Published) -> list[Part]:
    def part(
        name: str,
        question: str,
        answer: Callable[[Published], Answer],
        *topics: Callable[[Published], Section | None],
    ) -> Part:
        return Part(name, question, answer(run), [s for topic in topics if (s := topic(run))])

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
