"""Fitted TDST models, rebuilt from their published parameters for the stages that build on them."""

import pandas as pd

from migratrix.tdst import TdstModel
from migratrix.tdst.parametrisation import model_from_parameters
from tasks.migration_rows import ModelKey, by_model, read_generators


def read_tdst_models(
    parameters: pd.DataFrame, generators: pd.DataFrame
) -> dict[ModelKey, TdstModel]:
    """From the frames tdst.model_parameters and tdst.generators, which gives the scales."""
    fitted = read_generators(generators)
    return {
        key: model_from_parameters(fitted[key].scale, rows.set_index("name")["value"].to_dict())
        for key, rows in by_model(parameters)
    }
