"""Every column of results.csv and optima.csv, in order. A swept key adds one more, named after the key."""

from dataclasses import replace
from itertools import product

from femtim.spec.column import Column

# The columns that goals and limits are about.
FRACTION = Column(
    "volume_fraction",
    "volume fraction",
    "The filler's share of the volume: as given, or as found from the weights, the mesh, the image or the"
    " list of spheres.",
    better="lower",
    percent="%",
)
CONDUCTIVITY = Column(
    "k_tim_W_mK",
    "conductivity",
    "The thermal conductivity through the thickness.",
    symbol="k_TIM",
    better="higher",
    attribute="conductivity",
    uncertainty="k_uncertainty",
    interval="k_tim_ci95_W_mK",
    rank=1,
    figure=9,
)
MODULUS = Column(
    "E_tim_Pa",
    "Young's modulus",
    "Young's modulus through the thickness. Under load it is the secant modulus, the pressure over the "
    "strain. For a plane-strain cell it is the plane-strain modulus.",
    symbol="E_TIM",
    better="higher",
    attribute="youngs_modulus",
    uncertainty="E_uncertainty",
    interval="E_tim_ci95_Pa",
    rank=3,
    figure=10,
)
RESISTANCE = Column(
    "R_joint_m2K_W",
    "joint resistance",
    "The thermal resistance of unit area from one face to the other. Data sheets call it the thermal "
    "impedance.",
    symbol="R_joint",
    better="lower",
    attribute="resistance",
    interval="R_joint_ci95_m2K_W",
    rank=2,
    figure=2,
)
BOND_LINE = Column(
    "bond_line_m",
    "bond line",
    "The layer's thickness under load. For a filled gap, it is the mean gap between the faces.",
    attribute="bond_line",
    rank=7,
    figure=4,
)
CONTACT_FRACTION = Column(
    "contact_fraction",
    "contact fraction",
    "The area that really touches over the nominal area, on the face where that is larger. Greases, gels "
    "and measured contacts have none.",
    attribute="contact_fraction",
)
YIELD_STRESS = Column("tau_y_Pa", "yield stress", "A grease's yield stress.", attribute="yield_stress")
JUNCTION_TEMPERATURE = Column(
    "T_junction_K",
    "junction temperature",
    "The junction's temperature when new.",
    symbol="T_j",
    better="lower",
    superseded_by="T_junction_aged_K",
    rank=4,
    figure=3,
)
VISCOSITY = Column(
    "relative_viscosity",
    "relative viscosity",
    "The mixture's [viscosity](real-materials.md#viscosity) over the matrix's. A paste that cannot flow has none.",
    better="lower",
    rank=10,
    figure=11,
)
PASTE_VISCOSITY = Column(
    "viscosity_Pa_s",
    "viscosity",
    "The mixture's viscosity, where that of the matrix is given. It is that of smooth, well-wetted particles: "
    "real pastes have measured 20 times more or beyond. [`[lab]`](lab.md) corrects it.",
    better="lower",
    rank=9,
)
HARDNESS = Column(
    "hardness_shore_00",
    "hardness",
    "The Shore 00 hardness that a rubber of the mixture's modulus has. It is good to about 10 points.",
    better="lower",
)
COST = Column("cost_1_m3", "cost", "The price of one cubic metre of the mixture.", better="lower")

# The entries of a tensor, row by row, by its number of rows.
CONDUCTIVITY_ENTRIES = {
    len(axes): [f"k_{i}{j}_W_mK" for i, j in product(axes, axes)] for axes in ("xy", "xyz")
}
STIFFNESS_ENTRIES = {len(rows): [f"C{i}{j}_Pa" for i, j in product(rows, rows)] for rows in ("126", "123456")}
_CONDUCTIVITY_TENSOR = (
    "The conductivity tensor of a periodic cell. The thickness is along y in 2-D and along z in 3-D."
)
_STIFFNESS_TENSOR = (
    "The stiffness tensor of a periodic cell, in Voigt order: the indices 1 to 6 stand for xx, yy, zz, "
    "yz, xz and xy. Shear strains are engineering strains, twice the tensor's. A 2-D cell has the indices"
    " 1, 2 and 6."
)
_EXPANSION = (
    "The linear [thermal expansion](theory.md#thermal-expansion) along each axis. It needs the stiffness,"
    " and an expansion for every material."
)
_THERMAL_SHEAR = (
    "The shear entries of a periodic cell's expansion tensor. Engineering shears are twice these."
)

# These inputs are always shown where they apply; any other, only where it is swept.
CASE_COLUMNS = (
    Column("cell", "cell", "The cell's `name`, or else a description of it."),
    Column("model", "model", "The closed-form model, or `finite-element`."),
    Column("shape", "shape", "The shape of the particles."),
    Column("arrangement", "arrangement", "The arrangement of the particles."),
    FRACTION,
    Column(
        "true_volume_fraction",
        "true volume fraction",
        "The share that the solved cell really holds. It differs for axisymmetric platelets under "
        "`singhal-2004`, and for listed spheres that had to be shrunk.",
        percent="%",
    ),
    Column("weight_fraction", "weight fraction", "The filler's share of the weight.", percent="%"),
    Column("pressure_Pa", "pressure", "The pressure through the thickness.", symbol="p"),
    Column("thickness_m", "thickness", "The layer's thickness before loading.", symbol="L"),
    Column("realizations", "realizations", "The number of random packings that the row averages."),
)
MATERIAL_COLUMNS = (
    MODULUS,
    Column(
        "nu_tim",
        "Poisson's ratio",
        "Poisson's ratio, for a load through the thickness.",
        symbol="ν_TIM",
        attribute="poisson_ratio",
        interval="nu_tim_ci95",
    ),
    CONDUCTIVITY,
    Column(
        "E_rel_error",
        "E rel error",
        "The estimated relative error in E of the mesh alone.",
        attribute="modulus_error",
    ),
    Column(
        "k_rel_error",
        "k rel error",
        "The estimated relative error in k of the mesh alone.",
        attribute="conductivity_error",
    ),
    Column(
        "E_uncertainty",
        "E uncertainty",
        "The relative uncertainty of E, in the same sense as `k_uncertainty`.",
        attribute="modulus_uncertainty",
    ),
    Column(
        "k_uncertainty",
        "k uncertainty",
        "The relative [uncertainty](real-materials.md#uncertainty) of k at about 95 %. It covers the mesh, "
        "the levels of a blend, the scatter between packings, and a load under the linear law.",
        attribute="conductivity_uncertainty",
    ),
    *(Column(name, name[:4], _CONDUCTIVITY_TENSOR) for name in CONDUCTIVITY_ENTRIES[3]),
    *(Column(name, name[:3], _STIFFNESS_TENSOR) for name in STIFFNESS_ENTRIES[6]),
)
JOINT_COLUMNS = (
    Column(
        "f_c", "contact factor", "The part of f that comes from the two contacts.", symbol="f_c", figure=12
    ),
    Column(
        "f_b", "bulk factor", "The part of f that comes from the bulk of the layer.", symbol="f_b", figure=13
    ),
    Column(
        "f",
        "alleviation factor",
        "The [alleviation factor](joints.md#the-alleviation-factor) of an elastic joint: its resistance over "
        "`R_bare_m2K_W`.",
        symbol="f",
        better="lower",
        attribute="alleviation_factor",
        rank=6,
        figure=1,
    ),
    Column(
        "R_bare_m2K_W",
        "bare resistance",
        "The resistance of the same two faces in elastic contact with each other, in a vacuum.",
        attribute="bare_resistance",
    ),
    RESISTANCE,
    Column(
        "R_bulk_m2K_W",
        "bulk resistance",
        "The part of the joint's resistance that lies in the layer.",
        attribute="bulk_resistance",
    ),
    Column(
        "R_contact_m2K_W",
        "contact resistance",
        "The part of the joint's resistance that lies in the two contacts together.",
        attribute="contact_resistance",
    ),
    BOND_LINE,
    CONTACT_FRACTION,
    Column(
        "pad_strain",
        "compression",
        "The share of its thickness that a pad has lost.",
        attribute="strain",
        rank=5,
        figure=5,
        percent="%",
    ),
    Column(
        "bond_line_centre_m",
        "bond line at the centre",
        "The gap between warped faces at the centre, with any air. `bond_line_m` is then the mean gap.",
        attribute="centre_bond_line",
    ),
    Column(
        "bond_line_edge_m",
        "bond line at the edge",
        "The gap between warped faces at the edge.",
        attribute="edge_bond_line",
    ),
    Column(
        "R_centre_m2K_W",
        "resistance at the centre",
        "The resistance at the centre of warped faces. `R_joint_m2K_W` is then that of the whole area.",
        attribute="centre_resistance",
    ),
    Column(
        "R_edge_m2K_W",
        "resistance at the edge",
        "The resistance at the edge of warped faces.",
        attribute="edge_resistance",
    ),
    Column(
        "touching_fraction",
        "area in contact",
        "The share of the area in which a pad or an elastic layer touches both faces.",
        attribute="touching_fraction",
        rank=8,
        figure=6,
        percent="%",
    ),
    Column(
        "lift_off_radius_m",
        "lift-off radius",
        "The radius at which a pad of known size loses contact, if it does.",
        attribute="lift_off_radius",
    ),
    YIELD_STRESS,
    Column(
        "pump_out_ratio",
        "pump-out ratio",
        "A gel's G′/G″. Below 1, it may be pumped out of the joint.",
        attribute="pump_out_ratio",
    ),
    Column(
        "psi_ja_K_W",
        "junction-to-air resistance",
        "The resistance from the junction to the air.",
        better="lower",
    ),
    JUNCTION_TEMPERATURE,
    Column(
        "R_aged_m2K_W",
        "aged resistance",
        "The joint's resistance after the `time` of `[ageing]`.",
        symbol="R_aged",
        better="lower",
        figure=7,
    ),
    Column(
        "T_junction_aged_K",
        "aged junction temperature",
        "The junction's temperature after the `time` of `[ageing]`.",
        symbol="T_j",
        better="lower",
        figure=8,
    ),
)
INTERVAL_COLUMNS = tuple(
    Column(
        each.interval,
        f"interval of the {each.words}",
        f"With `realizations`, the half width of the 95 % confidence interval of the mean `{each.name}`. It "
        "leaves out the mesh's error.",
    )
    for each in (*MATERIAL_COLUMNS, *JOINT_COLUMNS)
    if each.interval
)
REAL_RANGE = (
    Column(
        "k_real_low_W_mK",
        "real conductivity from",
        "For a random or touching powder, the lower end of the [range](real-materials.md#the-real-range) in which "
        "a real mixture's measured k lies four times in five. With [`[lab]`](lab.md), it is that of the lab's "
        "next batch.",
    ),
    Column("k_real_high_W_mK", "real conductivity to", "The upper end of that range."),
)
MODEL_CONDUCTIVITY = Column(
    "k_model_W_mK",
    "model's conductivity",
    "With [`[lab]`](lab.md), k before the correction. `k_tim_W_mK`, `E_tim_Pa`, the viscosities, the hardness and "
    "all that follows from them are then the corrected ones.",
)
VISCOSITY_RANGE = (
    Column(
        "viscosity_low_Pa_s",
        "viscosity from",
        "Where a [lab](lab.md) has measured viscosities, the lower end of the range in which a new batch's lies "
        "four times in five.",
    ),
    Column(
        "viscosity_high_Pa_s",
        "viscosity to",
        "The upper end of that range. It is empty where the batch might not flow at all.",
    ),
)
CHANCE = Column(
    "chance",
    "chance",
    "In a design with [`[lab]`](lab.md), the chance that a batch of the recipe is measured to meet every limit.",
    percent="%",
)
MIXTURE_COLUMNS = (
    MODEL_CONDUCTIVITY,
    *REAL_RANGE,
    Column(
        "max_packing_fraction",
        "packing limit",
        "The fraction to which the row's [powder](real-materials.md#viscosity) packs at rest.",
        percent="% by volume",
    ),
    Column(
        "max_flow_fraction",
        "limit of flow",
        "The fraction from which a paste of the row's powder jams in shear, and no longer flows.",
        percent="% by volume",
    ),
    VISCOSITY,
    PASTE_VISCOSITY,
    *VISCOSITY_RANGE,
    HARDNESS,
    Column(
        "density_kg_m3",
        "density",
        "The mixture's density. This and the next three need a value for every material, or one in `[tim]`.",
        rank=11,
    ),
    Column("specific_heat_J_kgK", "specific heat", "The mixture's specific heat."),
    Column("price_1_kg", "price", "The price of one kilogram of the mixture."),
    COST,
)
EXPANSION_COLUMNS = (
    *(Column(f"alpha_{axes}_1_K", "thermal expansion", _EXPANSION) for axes in ("xx", "yy", "zz")),
    *(Column(f"alpha_{axes}_1_K", "thermal shear", _THERMAL_SHEAR) for axes in ("yz", "xz", "xy")),
)
STATUS_COLUMNS = (
    Column("feasible", "feasible", "Whether the row meets the limits of `[optimum]`."),
    CHANCE,
    Column(
        "status",
        "status",
        "`ok`; `inexact` if the tolerance was not met or a rigorous bound was broken; or `failed`, in which "
        "case the row has no results.",
    ),
    Column(
        "notes",
        "notes",
        "Why the row is inexact or failed, and any model that is outside its range. A row that is `ok` can "
        "have notes too.",
    ),
)
_RESULTS = (
    *MATERIAL_COLUMNS,
    *JOINT_COLUMNS,
    *INTERVAL_COLUMNS,
    *MIXTURE_COLUMNS,
    *EXPANSION_COLUMNS,
    *STATUS_COLUMNS,
)
RESULT_NAMES = tuple(column.name for column in _RESULTS)
COLUMNS = {column.name: column for column in (*CASE_COLUMNS, *_RESULTS)}  # of results.csv
MAIN_RESULTS = sorted((name for name in COLUMNS if COLUMNS[name].rank), key=lambda name: COLUMNS[name].rank)
PLOTTED = sorted((name for name in COLUMNS if COLUMNS[name].figure), key=lambda name: COLUMNS[name].figure)


def _listed(name: str) -> Column:
    words = COLUMNS[name].words
    return replace(COLUMNS[name], meaning=f"The {words} at the best of the fractions that the study lists.")


def _optimal(name: str, words: str = "") -> Column:
    column = COLUMNS[name]
    meaning = f"The {column.words} at the optimum, which may lie between the fractions listed."
    return Column(
        f"optimal_{name}", words or column.words, meaning, symbol=column.symbol, percent=column.percent
    )


OPTIMA_COLUMNS = (
    Column(
        "goal",
        "goal",
        "What was sought. This column, `binding_limit` and those of the conductivity, viscosity and cost need"
        " a `goal`, a limit on viscosity, or a study without a joint.",
    ),
    *map(
        _listed,
        ("volume_fraction", "true_volume_fraction", "weight_fraction", "f", "R_joint_m2K_W", "k_tim_W_mK"),
    ),
    _optimal("volume_fraction", "best volume fraction"),
    _optimal("weight_fraction", "best weight fraction"),
    *map(_optimal, ("f", "R_joint_m2K_W", "k_tim_W_mK", "relative_viscosity", "viscosity_Pa_s", "cost_1_m3")),
    Column(
        "on_edge",
        "on edge",
        "Whether the optimum is the lowest or highest fraction that solved. If so, a better one may lie "
        "beyond your sweep.",
    ),
    Column(
        "within_1pct_from",
        "within 1 % from",
        "The lower end of the unbroken range of fractions that come within 1 % of the goal's best value.",
        percent="%",
    ),
    Column("within_1pct_to", "within 1 % to", "The upper end of that range.", percent="%"),
    Column("constrained", "constrained", "Whether a limit of `[optimum]` rules out a better fraction."),
    Column(
        "binding_limit",
        "binding limit",
        "The key of the limit on which the optimum lies, or `packing` if the paste ceases to flow there.",
    ),
    Column(
        "status",
        "status",
        "The status of the best row; `failed` if every fraction failed; or `infeasible` if none meets the "
        "limits.",
    ),
    Column("notes", "notes", "Any fractions that failed, and any second minimum that is also within 1 %."),
)
# The report sets this beside the joint's resistance. No file has it.
BARE_IN_AIR = Column(
    "R_bare_air_m2K_W", "bare joint in air", "The resistance of the faces with only air between."
)
ANY_COLUMN = {column.name: column for column in (*OPTIMA_COLUMNS, BARE_IN_AIR)} | COLUMNS
