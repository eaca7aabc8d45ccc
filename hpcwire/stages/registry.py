"""The stages that hpcwire has, in the order in which they run. Nothing else lists them."""

from hpcwire.pipeline.graph import Pipeline
from hpcwire.scenario.objects import scenario_of
from hpcwire.stages.landau.stage import LandauStage
from hpcwire.stages.langevin.stage import LangevinStage
from hpcwire.stages.response.stage import ResponseStage
from hpcwire.stages.sensitivity.stage import SensitivityStage
from hpcwire.stages.table.stage import TableStage

PIPELINE = Pipeline(scenario_of)
PIPELINE.register_optional("modes", "hpcwire.stages.modes.stage:ModesStage")
PIPELINE.register(ResponseStage)
PIPELINE.register(TableStage)
PIPELINE.register(LandauStage)
PIPELINE.register(SensitivityStage)
PIPELINE.register(LangevinStage)
PIPELINE.register_optional("feeding", "hpcwire.stages.feeding.stage:FeedingStage")
PIPELINE.register_optional("evolve", "hpcwire.stages.evolve.stage:EvolveStage")
PIPELINE.register_optional("nwire", "hpcwire.stages.nwire.stage:NwireStage")
PIPELINE.register_optional("sphere", "hpcwire.stages.sphere.stage:SphereStage")
PIPELINE.register_optional("nucleus", "hpcwire.stages.nucleus.stage:NucleusStage")
