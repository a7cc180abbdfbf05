"""The models that the command can fit."""

from ..models.apt.model import COMMAND as APT
from ..models.double_selection.model import COMMAND as DOUBLE_SELECTION
from ..models.factor_regression.command import COMMAND as FACTOR_REGRESSION
from ..models.fama_macbeth.command import COMMAND as FAMA_MACBETH
from ..models.gmm.model import COMMAND as GMM
from ..models.sdf.model import COMMAND as SDF
from ..models.stock_premia.model import COMMAND as STOCK_PREMIA
from ..models.three_pass.model import COMMAND as THREE_PASS
from ..models.tradable_premia.model import COMMAND as TRADABLE_PREMIA
from ..models.twopass.model import COMMAND as TWOPASS

#: The choices of ``--model``, in the order of the help. The first is the default.
COMMANDS = {
    command.name: command
    for command in (
        TWOPASS,
        SDF,
        APT,
        STOCK_PREMIA,
        GMM,
        THREE_PASS,
        DOUBLE_SELECTION,
        TRADABLE_PREMIA,
        FACTOR_REGRESSION,
        FAMA_MACBETH,
    )
}
