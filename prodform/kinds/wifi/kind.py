"""The kind `csma` with `mac = "802.11"`: access points, and the plan of their channels."""

from dataclasses import replace

import numpy as np

from prodform.agents.traits import LINK
from prodform.keys.sections import Section
from prodform.kinds.csma.limits import ConflictLimits
from prodform.kinds.wifi import network
from prodform.kinds.wifi.equipment import AccessPointEquipment
from prodform.kinds.wifi.keys import ADJUSTABLE, WifiChanges, WifiKeys, WifiLiveKeys
from prodform.kinds.wifi.limits import PlanLimits
from prodform.kinds.wifi.medium import LoadChanges, SlottedSimulation
from prodform.kinds.wifi.network import AccessPoints
from prodform.kinds.wifi.outputs import GoodputAsGiven, PlanOutputs, WifiOutputs
from prodform.kinds.wifi.planner import ChannelPlanner, PlannedPoints
from prodform.kinds.wifi.present import WifiPlanPresenter, WifiPresenter
from prodform.kinds.wifi.standard import MICROSECOND
from prodform.kinds.wifi.tuning import PlanTuning, WifiTuning
from prodform.kinds.wifi.wifi_plan import WifiPlan
from prodform.objectives.target import Target
from prodform.objectives.utility import Utility
from prodform.problem.kind import InPython, Kind, Variant
from prodform.problem.media import Media
from prodform.problem.population import Population
from prodform.problem.problem import Problem

# Seconds. At half of the airtime, that of one minute then has a standard deviation of 0.13.
_RADIO = replace(LINK, longest_memory=2.0)
_FROM_THE_STANDARD = 'mac = "802.11" takes this from the standard and the settings; remove it'


def problem(links: AccessPoints, objective: Section | None) -> Problem:
    """Return the parts of 802.11 links. Once their channels are planned, some parts are others."""
    survey = links.survey
    graph, radios = (survey.in_range.first, survey.in_range.neighbours), survey.radios.arrays()
    holding = np.asarray(survey.radios.holding * MICROSECOND, float)
    unencrypted = replace(survey.radios, cipher=0.0, beacons=0.0)
    as_surveyed = Problem(
        network=links,
        fingerprint=[
            "802.11",
            *graph,
            survey.channel,
            survey.spectrum.spacing,
            *radios.values(),
            *survey.beyond_channels().items(),
        ],
        agents=Population(
            links.names, _RADIO, untuned_r=links.r_in_use, holding=holding, held=survey.foreign
        ),
        medium=Media(
            SlottedSimulation(links),
            changes=LoadChanges(len(links)),
            departure="802.11 has slots and collisions",
        ),
        fingerprint_holding=np.asarray(unencrypted.holding * MICROSECOND, float),
        tuning=WifiTuning(links),
        limits=ConflictLimits(links),
        planner=ChannelPlanner(links),
        outputs=WifiOutputs(links),
        presenter=WifiPresenter(),
    )
    if not isinstance(links, PlannedPoints):
        return as_surveyed
    return replace(
        as_surveyed,
        tuning=PlanTuning(links),
        limits=PlanLimits(links),
        baseline=GoodputAsGiven(links.given, links.fixed),
        equipment=None if links.aim.goodput is None else AccessPointEquipment(links),
        outputs=PlanOutputs(links),
        presenter=WifiPlanPresenter(),
    )


KIND = Kind(
    name="csma",
    variant=Variant(
        switches=("mac",),
        needs='network.mac = "802.11"',
        refusals={
            **dict.fromkeys(("mean_holding", "holding", "channels", "slot"), _FROM_THE_STANDARD),
            "arrivals": 'links under mac = "802.11" are saturated, so have no arrivals',
        },
    ),
    keys=WifiKeys,
    changes=WifiChanges,
    live=WifiLiveKeys,
    systems=("model", "ns3"),
    objectives=(Target, Utility, WifiPlan),
    build=network.build,
    problem=problem,
    presenters=(WifiPresenter(), WifiPlanPresenter()),
    in_python=InPython(AccessPoints, network.on_graph, ADJUSTABLE, network.adjusted),
)
