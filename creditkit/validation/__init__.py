"""Does a PD model rank, are its PDs right, and is that still so next year?"""

from creditkit.validation.binomial import (
    binomial_test,
    critical_defaults,
    jeffreys_test,
    traffic_light,
)
from creditkit.validation.calibration import brier_decomposition, hosmer_lemeshow, spiegelhalter
from creditkit.validation.grades import by_grade, by_vintage, concentration, migration_matrix
from creditkit.validation.power import rejection_rates
from creditkit.validation.ranking import (
    auc_change,
    column_aucs,
    curves,
    delong_test,
    discrimination,
)
from creditkit.validation.stability import psi, psi_by_column

__all__ = [
    "auc_change",
    "binomial_test",
    "brier_decomposition",
    "by_grade",
    "by_vintage",
    "column_aucs",
    "concentration",
    "critical_defaults",
    "curves",
    "delong_test",
    "discrimination",
    "hosmer_lemeshow",
    "jeffreys_test",
    "migration_matrix",
    "psi",
    "psi_by_column",
    "rejection_rates",
    "spiegelhalter",
    "traffic_light",
]
