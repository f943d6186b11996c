//! The library's failures and cures in the program's own words.

use efie_solve::diagnostic::{Cure, Failure, FailureKind, Setting};

pub fn flag(setting: Setting) -> Option<&'static str> {
    Some(match setting {
        Setting::Frequency => "--freq",
        Setting::Unit => "--unit",
        Setting::Join => "--join",
        Setting::Remesh => "--remesh",
        Setting::Accuracy => "--accuracy",
        Setting::Material => "--material",
        Setting::Ground => "--ground",
        Setting::Adaptive => "--adaptive",
        Setting::Incident => "--incident",
        Setting::Theta => "--theta",
        Setting::Phi => "--phi",
        Setting::Monostatic => "--monostatic",
        Setting::Polarization => "--pol",
        Setting::Formulation => "--formulation",
        Setting::Alpha => "--alpha",
        Setting::Solver => "--solver",
        Setting::Tol => "--tol",
        Setting::MaxIter => "--max-iter",
        Setting::Restart => "--restart",
        Setting::Preconditioning => "--precond",
        Setting::Operator => "--operator",
        Setting::Precision => "--precision",
        Setting::Digits => "--digits",
        Setting::MaxMemory => "--max-memory",
        Setting::NearField => "--near-field",
        Setting::RightHandSide => "--rhs",
        Setting::Guess => "--guess",
        Setting::Output => "--out",
        Setting::Resume => "--resume",
        _ => return None,
    })
}

pub fn cure(cure: &Cure) -> String {
    let with = |verb: &str, setting: &Setting| Some(format!("{verb} {}", flag(*setting)?));
    let worded = match cure {
        Cure::Set(setting, value) => with("use", setting).map(|start| format!("{start} {value}")),
        Cure::Give(Setting::Resume) => Some("run the same command with --resume to go on".into()),
        Cure::Give(Setting::MaxMemory) => Some("set --max-memory if there is more than that".into()),
        Cure::Give(setting) => with("set", setting),
        Cure::Change(setting) => with("choose another", setting),
        Cure::Raise(setting) => with("raise", setting),
        Cure::Lower(setting) => with("lower", setting),
        Cure::LeaveOut(Setting::Resume) => Some("run without --resume to start again".into()),
        Cure::LeaveOut(setting) => with("leave out", setting),
        Cure::BuildWith(feature) => Some(format!("build it with `--features {feature}`")),
        Cure::Inspect => Some("see them with `efie-solve check`".into()),
        _ => None,
    };
    worded.unwrap_or_else(|| cure.to_string())
}

pub fn failure(failure: &Failure) -> String {
    let message = failure.worded(cure);
    let cause = match *failure.kind() {
        FailureKind::OtherMesh => Some("the mesh, or its --unit, --scale, --join or --remesh,".into()),
        FailureKind::OtherSetting(Setting::Formulation) => {
            Some("the setting --formulation or --alpha".into())
        }
        FailureKind::OtherSetting(setting) => flag(setting).map(|flag| format!("the setting {flag}")),
        _ => None,
    };
    match cause {
        Some(what) => message
            .replace(failure.cause(), &format!("cannot resume: {what} differs from the stored sweep's")),
        None => message,
    }
}
