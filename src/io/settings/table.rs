//! Every option of a solve, in the order in which help lists them and a request reads them. [`Entry`] explains the fields.

use serde_json::json;

use super::DefaultValue::{Follows, Is, Off};
use super::Resume::{Binding, Free, NotStored};
use super::given::Given;
use super::names::{FORMULATIONS, PRECISIONS, SHADOWS, SOLVERS, names, operators, preconditioners};
use super::values::{self, Edge};
use super::{Entry, Group, Kind, stored};
use crate::diagnostic::Setting;
use crate::io::read::points::read_points;
use crate::memory::MemoryLimit;
use crate::mesh::{Pose, Symmetry};
use crate::problem::options::Options;
use crate::units::{parse_angles, parse_bytes, parse_decibels, parse_length, parse_times, parse_unit};

/// The table of settings.
pub static TABLE: &[Entry] = &[
    Entry {
        name: "unit",
        setting: Some(Setting::Unit),
        group: Group::Mesh,
        help: "The unit of the file's coordinates: m, cm, mm, um, nm, km, in or ft",
        kind: Kind::Quantity,
        placeholder: "UNIT",
        default: Follows("the file's own, else m"),
        read: |request, given| {
            request.preparation.unit = Some(given.quantity(parse_unit)?);
            Ok(())
        },
        summary: Some(("metres_per_file_unit", |_, mesh| json!(mesh.file_unit))),
        resume: NotStored,
    },
    Entry {
        name: "scale",
        setting: None,
        group: Group::Mesh,
        help: "A further factor on the coordinates",
        kind: Kind::Number,
        placeholder: "FACTOR",
        default: Is("1"),
        read: |request, given| {
            request.preparation.scale = values::factor(given)?;
            Ok(())
        },
        summary: None,
        resume: NotStored,
    },
    Entry {
        name: "rotate",
        setting: None,
        group: Group::Mesh,
        help: "Turn the target or a part by these degrees, right-handed about x, y or z through a point in metres or \
               the origin, such as z:30 or fin:y:-5@1.2,0,0.3. Rotations and translations are taken in the order given",
        kind: Kind::Motions,
        placeholder: "[PART:]AXIS:DEGREES[@X,Y,Z]",
        default: Off,
        read: |request, given| {
            request.preparation.poses.push(Pose::rotation(given.text()?)?);
            Ok(())
        },
        summary: None,
        resume: NotStored,
    },
    Entry {
        name: "translate",
        setting: None,
        group: Group::Mesh,
        help: "Move the target or a part by these metres, such as 0,0,0.5 or fin:0,5mm,0",
        kind: Kind::Motions,
        placeholder: "[PART:]X,Y,Z",
        default: Off,
        read: |request, given| {
            request.preparation.poses.push(Pose::translation(given.text()?)?);
            Ok(())
        },
        summary: None,
        resume: NotStored,
    },
    Entry {
        name: "pose",
        setting: None,
        group: Group::Mesh,
        help: "Either of those two, as `rotate z:30` or `translate 0,0,0.5`, so that one list can mix them in any order",
        kind: Kind::Motions,
        placeholder: "POSE",
        default: Off,
        read: |request, given| {
            request.preparation.poses.push(given.text()?.parse()?);
            Ok(())
        },
        summary: Some(("pose", |_, mesh| json!(Vec::from_iter(mesh.poses.iter().map(Pose::to_string))))),
        resume: NotStored,
    },
    Entry {
        name: "spin",
        setting: Some(Setting::Spin),
        group: Group::Mesh,
        help: "Spin a part at these revolutions per minute, right-handed about x, y, z or a vector through a point in \
               metres or the origin, such as prop1:z:6000@0.12,0.12,0. Give it once for each rotor",
        kind: Kind::Spins,
        placeholder: "PART:AXIS:RPM[@X,Y,Z]",
        default: Off,
        read: |request, given| {
            request.preparation.spins.push(given.text()?.parse()?);
            Ok(())
        },
        summary: Some(("spin", |_, mesh| stored::spins(mesh))),
        resume: Binding(|_, mesh| stored::spins(mesh)),
    },
    Entry {
        name: "join",
        setting: Some(Setting::Join),
        group: Group::Mesh,
        help: "Unite parts that cross or touch: auto or off; a length such as 1mm also closes gaps up to it",
        kind: Kind::Quantity,
        placeholder: "auto|off|LENGTH",
        default: Is("auto"),
        read: |request, given| {
            request.preparation.join = values::join(given)?;
            Ok(())
        },
        summary: Some(("join", |_, mesh| stored::join(mesh))),
        resume: NotStored,
    },
    Entry {
        name: "symmetry",
        setting: Some(Setting::Symmetry),
        group: Group::Mesh,
        help: "Use the mirror planes that the target has: auto or off; x, y, z or a list of them also makes it \
               symmetric about its middle along each, by mirroring its positive half",
        kind: Kind::Text,
        placeholder: "auto|off|AXES",
        default: Follows("auto, but off in a comparison"),
        read: |request, given| {
            request.preparation.symmetry = values::symmetry(given)?;
            request.options.symmetry = Some(request.preparation.symmetry != Symmetry::Off);
            Ok(())
        },
        summary: Some(("symmetry", |options, mesh| {
            json!(
                stored::declared_axes(mesh).unwrap_or_else(|| if options.uses_symmetry() {
                    "auto"
                } else {
                    "off"
                }
                .into())
            )
        })),
        resume: Binding(|_, mesh| json!(stored::declared_axes(mesh))),
    },
    Entry {
        name: "material",
        setting: Some(Setting::Material),
        group: Group::Mesh,
        help: "The material of a part, a list or a pattern such as prop*, or of all parts not named: pec, \
               eps=3.2-0.9j[,mu=..][,sigma=..][,tand=..], a CSV table, zs=376.73, sheet=200, or \
               coating=1.5mm,SOLID with + between layers. Give it once for each",
        kind: Kind::Materials,
        placeholder: "[PART:]SPEC",
        default: Follows("pec"),
        read: |request, given| values::add_material(&mut request.preparation, given),
        summary: Some(("material", |_, mesh| json!(stored::given_materials(mesh)))),
        resume: Binding(|_, mesh| stored::part_materials(mesh)),
    },
    Entry {
        name: "ground",
        setting: Some(Setting::Ground),
        group: Group::Mesh,
        help: "Stand the target on, or above, a conducting plane z = 0",
        kind: Kind::Flag,
        placeholder: "",
        default: Off,
        read: |request, given| {
            request.preparation.ground = given.is_on();
            Ok(())
        },
        summary: Some(("ground", |_, mesh| json!(mesh.has_ground()))),
        resume: Binding(|_, mesh| json!(mesh.has_ground().then_some(true))),
    },
    Entry {
        name: "ground-material",
        setting: Some(Setting::GroundMaterial),
        group: Group::Mesh,
        help: "Stand the target on, or above, a lossy half-space z < 0: eps=15,sigma=0.01, or a CSV table",
        kind: Kind::Materials,
        placeholder: "SPEC",
        default: Off,
        read: |request, given| values::set_ground_material(&mut request.preparation, given),
        summary: Some(("ground_material", |_, mesh| json!(mesh.ground_material().map(ToString::to_string)))),
        resume: Binding(|_, mesh| json!(mesh.ground_material())),
    },
    Entry {
        name: "clip",
        setting: Some(Setting::Clip),
        group: Group::Mesh,
        help: "Drop what lies under the ground's surface, as a hull below its waterline",
        kind: Kind::Flag,
        placeholder: "",
        default: Off,
        read: |request, given| {
            request.preparation.clip = given.is_on();
            Ok(())
        },
        summary: Some(("clip", |_, mesh| json!(mesh.is_clipped))),
        resume: NotStored,
    },
    Entry {
        name: "remesh",
        setting: Some(Setting::Remesh),
        group: Group::Mesh,
        help: "Remesh to this edge length: 5mm, or lambda/10 for the highest frequency",
        kind: Kind::Quantity,
        placeholder: "LENGTH",
        default: Follows("only a CAD file, for the frequency and its curvature"),
        read: |request, given| {
            request.remesh = Some(Edge::read(given)?);
            Ok(())
        },
        summary: Some(("remesh_m", |options, mesh| {
            let remeshing = mesh.remeshing.as_ref().filter(|_| options.accuracy.is_none());
            json!(remeshing.map(|remeshing| remeshing.edge))
        })),
        resume: NotStored,
    },
    Entry {
        name: "accuracy",
        setting: Some(Setting::Accuracy),
        group: Group::Mesh,
        help: "Mesh, solve and refine until the RCS's estimated mean error is within this, such as 0.1dB",
        kind: Kind::Quantity,
        placeholder: "DB",
        default: Off,
        read: |request, given| {
            request.options.set_accuracy(given.quantity(parse_decibels)?);
            Ok(())
        },
        summary: Some(("accuracy_db", |options, _| json!(options.accuracy))),
        resume: Binding(|options, _| json!(options.accuracy)),
    },
    Entry {
        name: "incident",
        setting: Some(Setting::Incident),
        group: Group::Waves,
        help: "The direction the wave comes from. Give it once for each of several, which share one system",
        kind: Kind::Rows,
        placeholder: "THETA,PHI",
        default: Follows("90,0"),
        read: |request, given| {
            let (waves, direction) = (&mut request.options.waves, values::direction(given)?);
            if std::mem::replace(&mut request.has_incident, true) {
                waves.further_incident.push(direction);
            } else {
                waves.incident = direction;
            }
            Ok(())
        },
        summary: Some(("incident_deg", |Options { waves, .. }, _| {
            let is_used = !waves.monostatic && waves.is_plane_wave();
            json!(is_used.then(|| stored::incident(waves)))
        })),
        resume: Binding(|options, _| stored::incident(&options.waves)),
    },
    Entry {
        name: "theta",
        setting: Some(Setting::Theta),
        group: Group::Waves,
        help: "Observation angles from +z: a value, list or range",
        kind: Kind::Numbers,
        placeholder: "DEGREES",
        default: Is("90"),
        read: |request, given| {
            request.options.waves.theta = given.numbers(parse_angles)?;
            Ok(())
        },
        summary: Some(("theta_deg", |options, _| json!(options.waves.theta))),
        resume: Binding(|options, _| json!(options.waves.theta)),
    },
    Entry {
        name: "phi",
        setting: Some(Setting::Phi),
        group: Group::Waves,
        help: "Observation angles from +x: a value, list or range",
        kind: Kind::Numbers,
        placeholder: "DEGREES",
        default: Is("0:360:0.5"),
        read: |request, given| {
            request.options.waves.phi = given.numbers(parse_angles)?;
            Ok(())
        },
        summary: Some(("phi_deg", |options, _| json!(options.waves.phi))),
        resume: Binding(|options, _| json!(options.waves.phi)),
    },
    Entry {
        name: "monostatic",
        setting: Some(Setting::Monostatic),
        group: Group::Waves,
        help: "Move the radar with the observer, in place of one incident direction",
        kind: Kind::Flag,
        placeholder: "",
        default: Off,
        read: |request, given| {
            request.options.waves.monostatic = given.is_on();
            Ok(())
        },
        summary: Some(("monostatic", |options, _| json!(options.waves.monostatic))),
        resume: Binding(|options, _| json!(options.waves.monostatic)),
    },
    Entry {
        name: "pol",
        setting: Some(Setting::Polarization),
        group: Group::Waves,
        help: "The transmitted polarisation: v along θ, h along φ, both, rhc, lhc, circular for both of those, a slant \
               from v toward h such as 45deg, or a list",
        kind: Kind::Quantity,
        placeholder: "POL",
        default: Is("both"),
        read: |request, given| {
            request.options.waves.states = values::polarizations(given)?;
            request.options.waves.normalise();
            Ok(())
        },
        summary: Some(("pol", |Options { waves, .. }, _| {
            json!(waves.is_plane_wave().then(|| stored::polarizations(waves)))
        })),
        resume: Binding(|options, _| json!(options.waves.transmitted())),
    },
    Entry {
        name: "range",
        setting: Some(Setting::Range),
        group: Group::Waves,
        help: "The distance of the transmitter and the receiver from the origin, such as 10m. They are short dipoles",
        kind: Kind::Quantity,
        placeholder: "LENGTH",
        default: Follows("infinite"),
        read: |request, given| {
            request.options.waves.range = Some(given.quantity(parse_length)?);
            Ok(())
        },
        summary: Some(("range_m", |options, _| json!(options.waves.range))),
        resume: Binding(|options, _| json!(options.waves.range)),
    },
    Entry {
        name: "time",
        setting: Some(Setting::Time),
        group: Group::Waves,
        help: "The times at which spinning parts are solved, in seconds, such as 0:0.01:5e-5 or 0:10ms:50us",
        kind: Kind::Numbers,
        placeholder: "START:STOP:STEP",
        default: Off,
        read: |request, given| {
            request.options.times = given.numbers(parse_times)?;
            Ok(())
        },
        summary: Some(("time_s", |options, _| stored::times(options))),
        resume: Binding(|options, _| stored::times(options)),
    },
    Entry {
        name: "dipole",
        setting: Some(Setting::Dipole),
        group: Group::Waves,
        help: "A Hertzian dipole in place of the plane wave: its position in metres and its current moment in \
               A·m. Give it once for each of several that radiate together",
        kind: Kind::Rows,
        placeholder: "X,Y,Z,PX,PY,PZ",
        default: Off,
        read: |request, given| {
            request.options.waves.dipoles.push(values::dipole(given)?);
            Ok(())
        },
        summary: Some(("dipole", |options, _| stored::dipoles(options))),
        resume: Binding(|options, _| stored::dipoles(options)),
    },
    Entry {
        name: "solver",
        setting: Some(Setting::Solver),
        group: Group::Solver,
        help: "The solver; a named one is the one that runs",
        kind: Kind::Choice(|| names(SOLVERS)),
        placeholder: "SOLVER",
        default: Is("auto"),
        read: |request, given| {
            request.options.solver.choice = given.choice(SOLVERS)?;
            Ok(())
        },
        summary: Some(("solver", |options, _| json!(options.solver.choice))),
        resume: Free(|options, _| json!(options.solver.choice)),
    },
    Entry {
        name: "tol",
        setting: Some(Setting::Tol),
        group: Group::Solver,
        help: "The bound on the true residual ‖b − Ax‖ / ‖b‖",
        kind: Kind::Number,
        placeholder: "TOL",
        default: Follows("1e-5, up to 5e-3 on a large body, or to suit the accuracy"),
        read: |request, given| {
            request.options.set_tol(values::tolerance(given)?);
            Ok(())
        },
        summary: Some(("tol", |options, _| json!(options.solver.tol))),
        resume: Binding(|options, _| json!(options.solver.tol)),
    },
    Entry {
        name: "max-iter",
        setting: Some(Setting::MaxIter),
        group: Group::Solver,
        help: "The iteration limit",
        kind: Kind::Count,
        placeholder: "N",
        default: Is("3000"),
        read: |request, given| {
            request.options.solver.max_iter = given.count(0..=usize::MAX)?;
            Ok(())
        },
        summary: Some(("max_iter", |options, _| json!(options.solver.max_iter))),
        resume: Free(|options, _| json!(options.solver.max_iter)),
    },
    Entry {
        name: "restart",
        setting: Some(Setting::Restart),
        group: Group::Solver,
        help: "Iterations between GMRES restarts; 0 never restarts",
        kind: Kind::Count,
        placeholder: "N",
        default: Is("50"),
        read: |request, given| {
            request.options.solver.restart = given.count(0..=usize::MAX)?;
            Ok(())
        },
        summary: Some(("restart", |options, _| json!(options.solver.restart))),
        resume: Free(|options, _| json!(options.solver.restart)),
    },
    Entry {
        name: "idr-s",
        setting: None,
        group: Group::Solver,
        help: "The s of IDR(s)",
        kind: Kind::Count,
        placeholder: "S",
        default: Is("4"),
        read: |request, given| {
            request.options.solver.idr_s = given.count(1..=256)?;
            Ok(())
        },
        summary: Some(("idr_s", |options, _| json!(options.solver.idr_s))),
        resume: Free(|options, _| json!(options.solver.idr_s)),
    },
    Entry {
        name: "shadow",
        setting: None,
        group: Group::Solver,
        help: "The shadow residual of CORS and BiCOR: A·r0 or r0",
        kind: Kind::Choice(|| names(SHADOWS)),
        placeholder: "SHADOW",
        default: Is("ar0"),
        read: |request, given| {
            request.options.solver.shadow = given.choice(SHADOWS)?;
            Ok(())
        },
        summary: Some(("shadow", |options, _| json!(options.solver.shadow))),
        resume: Free(|options, _| json!(options.solver.shadow)),
    },
    Entry {
        name: "precond",
        setting: Some(Setting::Preconditioning),
        group: Group::Solver,
        help: "The preconditioner",
        kind: Kind::Choice(|| names(&preconditioners())),
        placeholder: "PRECOND",
        default: Is("auto"),
        read: |request, given| {
            request.options.solver.preconditioning = given.choice(&preconditioners())?;
            Ok(())
        },
        summary: Some(("precond", |options, _| json!(options.solver.preconditioning))),
        resume: Free(|options, _| json!(options.solver.preconditioning)),
    },
    Entry {
        name: "precision",
        setting: Some(Setting::Precision),
        group: Group::Solver,
        help: "How the matrix is stored",
        kind: Kind::Choice(|| names(PRECISIONS)),
        placeholder: "PRECISION",
        default: Is("auto"),
        read: |request, given| {
            request.options.storage.precision = given.choice(PRECISIONS)?;
            Ok(())
        },
        summary: Some(("precision", |options, _| json!(options.storage.precision))),
        resume: Binding(|options, _| json!(options.storage.precision)),
    },
    Entry {
        name: "operator",
        setting: Some(Setting::Operator),
        group: Group::Equation,
        help: "How the matrix is applied",
        kind: Kind::Choice(|| names(&operators())),
        placeholder: "OPERATOR",
        default: Is("auto"),
        read: |request, given| {
            request.options.storage.operator = given.choice(&operators())?;
            Ok(())
        },
        summary: Some(("operator", |options, _| json!(options.storage.operator))),
        resume: Binding(|options, _| json!(options.storage.operator)),
    },
    Entry {
        name: "digits",
        setting: Some(Setting::Digits),
        group: Group::Equation,
        help: "MLFMA's accuracy in digits, from 2 to 4",
        kind: Kind::Count,
        placeholder: "N",
        default: Follows("3, or to suit the accuracy"),
        read: |request, given| {
            request.options.storage.digits = given.count(2..=4)? as u8;
            Ok(())
        },
        summary: Some(("digits", |options, _| json!(options.storage.digits))),
        resume: Binding(|options, _| json!(options.storage.digits)),
    },
    Entry {
        name: "formulation",
        setting: Some(Setting::Formulation),
        group: Group::Equation,
        help: "The integral equation; cfie needs a closed body, and hybrid is the CFIE only where that is accurate",
        kind: Kind::Choice(|| names(FORMULATIONS)),
        placeholder: "FORMULATION",
        default: Is("auto"),
        read: |request, given| {
            request.options.formulation = given.choice(FORMULATIONS)?;
            Ok(())
        },
        summary: Some(("formulation", |options, _| options.formulation.name().into())),
        resume: Binding(|options, _| stored::formulation(options.formulation)),
    },
    Entry {
        name: "alpha",
        setting: Some(Setting::Alpha),
        group: Group::Equation,
        help: "The EFIE's weight in the CFIE",
        kind: Kind::Number,
        placeholder: "ALPHA",
        default: Follows("0.5"),
        read: |request, given| {
            let is_weight = |alpha: f64| (0.0..=1.0).contains(&alpha);
            request.alpha = Some(given.number(&is_weight, "a weight from 0 to 1, such as 0.5")?);
            Ok(())
        },
        summary: Some(("alpha", |options, _| json!(stored::alpha(options.formulation)))),
        resume: NotStored,
    },
    Entry {
        name: "near-field",
        setting: Some(Setting::NearField),
        group: Group::Results,
        help: "Find the fields at the points in this CSV file, x, y, z in metres, for near_field.csv",
        kind: Kind::Points,
        placeholder: "POINTS",
        default: Off,
        read: |request, given| {
            request.options.near_field = match given {
                Given::Numbers(coordinates) => coordinates.as_chunks().0.to_vec(),
                Given::Path(path) => read_points(path)?,
                other => read_points(other.text()?)?,
            };
            Ok(())
        },
        summary: None,
        resume: Binding(|options, _| json!(stored::fingerprint(stored::bits(&options.near_field)))),
    },
    Entry {
        name: "cross-polar",
        setting: Some(Setting::CrossPolar),
        group: Group::Results,
        help: "Make the accuracy cover the cross-polar RCS too, wherever that is within 40 dB of the peak",
        kind: Kind::Flag,
        placeholder: "",
        default: Off,
        read: |request, given| {
            request.options.covers_cross_polar = given.is_on();
            Ok(())
        },
        summary: Some(("cross_polar", |options, _| json!(options.covers_cross_polar))),
        resume: Binding(|options, _| json!(options.covers_cross_polar)),
    },
    Entry {
        name: "sensitivity",
        setting: Some(Setting::Sensitivity),
        group: Group::Results,
        help: "Write the gradients of each sector's mean, by each part's and each triangle's surface impedance, its movement \
               outward and its permittivity",
        kind: Kind::Flag,
        placeholder: "",
        default: Off,
        read: |request, given| {
            request.options.wants_sector_gradients = given.is_on();
            Ok(())
        },
        summary: Some(("sensitivity", |options, _| json!(!options.objectives.is_empty()))),
        resume: Binding(|options, _| json!(stored::objectives(options))),
    },
    Entry {
        name: "adaptive",
        setting: Some(Setting::Adaptive),
        group: Group::Results,
        help: "Solve few of a sweep's frequencies, and interpolate the others with a rational model that fresh \
               solves confirm",
        kind: Kind::Flag,
        placeholder: "",
        default: Off,
        read: |request, given| {
            request.options.adaptive = given.is_on();
            Ok(())
        },
        summary: Some(("adaptive", |options, _| json!(options.adaptive))),
        resume: Free(|options, _| json!(options.adaptive)),
    },
    Entry {
        name: "max-memory",
        setting: Some(Setting::MaxMemory),
        group: Group::General,
        help: "Memory to plan within, such as 8GB, whatever seems to be free",
        kind: Kind::Quantity,
        placeholder: "SIZE",
        default: Follows("what is free"),
        read: |request, given| {
            let bytes = given.quantity(|text| Ok(parse_bytes(text)? as f64))?;
            request.options.solver.memory = MemoryLimit::Exactly(bytes as u64);
            Ok(())
        },
        summary: None,
        resume: NotStored,
    },
];
