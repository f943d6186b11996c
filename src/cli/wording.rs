//! Words the library's failures and their suggested remedies in terms of command-line options.

use crate::diagnostic::{Cure, Failure, FailureKind, Setting};
use crate::io::settings::table::TABLE;

/// The name of the option that a setting stands for, without its dashes.
pub fn option_name(setting: Setting) -> Option<&'static str> {
    match setting {
        Setting::Frequency => Some("freq"),
        Setting::RightHandSide => Some("rhs"),
        Setting::Guess => Some("guess"),
        Setting::Output => Some("out"),
        Setting::Resume => Some("resume"),
        _ => TABLE.iter().find(|entry| entry.setting == Some(setting)).map(|entry| entry.name),
    }
}

fn flag(setting: Setting) -> Option<String> {
    option_name(setting).map(|name| format!("--{name}"))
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
        FailureKind::OtherMesh => Some("the mesh, or its --unit, --scale, poses, --join or --remesh,".into()),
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
