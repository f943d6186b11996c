//! A quadcopter with spinning propellers at 256 times, beside a separate solve of each pose, as whole commands.
//!
//!     cargo bench --bench spinning -- /FULL/PATH/TO/DRONE.obj ARM FIRST_DEGREES [EVERY]
//!
//! Its parts `prop1` to `prop4` turn about z, ARM metres from the middle, at FIRST_DEGREES from +x and then every 90°. They and `frame` are
//! plastic. With EVERY, only so many poses apart are solved separately, and their time is scaled up. For the drone that
//! python/examples/drone.py writes, give `0.15 0`.

mod common;

use common::program;
use efie_solve::io::read_rcs;

const POSES: usize = 256;
/// The step in time, in seconds.
const STEP: f64 = 1e-4;
const RPMS: [f64; 4] = [6000.0, -6100.0, 6200.0, -5900.0];
const OPTIONS: &str =
    "--freq 3GHz --material frame,prop*:eps=3-0.06j --remesh 9.3mm --monostatic --theta 80 --phi 20";

fn main() {
    let Some(arguments) = common::arguments() else { return };
    let [mesh, arm, first, rest @ ..] = &arguments[..] else {
        return eprintln!("name a drone, the length of its arms and the angle of the first");
    };
    let [arm, first] = [arm, first].map(|number| number.parse::<f64>().unwrap());
    let every = rest.first().map_or(1, |every| every.parse().unwrap());
    let for_each_rotor = |option: &str, amount: &dyn Fn(f64) -> f64| {
        let of_rotor = |(rotor, &rpm): (u8, &f64)| {
            let (sin, cos) = (first + 90.0 * f64::from(rotor)).to_radians().sin_cos();
            format!(" {option} prop{}:z:{}@{},{},0", rotor + 1, amount(rpm), arm * cos, arm * sin)
        };
        (0..).zip(&RPMS).map(of_rotor).collect::<String>()
    };
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();

    let times = format!("--time 0:{}:{STEP}", (POSES - 1) as f64 * STEP);
    let (summary, together) = program(
        folder,
        mesh,
        &format!("{OPTIONS} {times} -o spinning{}", for_each_rotor("--spin", &|rpm| rpm)),
    );
    let spinning = read_rcs(folder.join("spinning")).unwrap();
    let (mut seconds, mut unknowns, mut differences) = (Vec::new(), 0, Vec::new());
    for pose in (0..POSES).step_by(every) {
        let rotations = for_each_rotor("--rotate", &|rpm| 6.0 * rpm * STEP * pose as f64);
        let (summary, time) = program(folder, mesh, &format!("{OPTIONS} -o posed{rotations}"));
        seconds.push(time);
        unknowns = summary["unknowns"].as_u64().unwrap();
        let posed = read_rcs(folder.join("posed")).unwrap();
        differences.push([0, 1].map(|wave| (posed[wave].dbsm - spinning[2 * pose + wave].dbsm).abs()));
    }
    let separate = POSES as f64 * seconds.iter().sum::<f64>() / seconds.len() as f64;
    let [v, h] =
        [0, 1].map(|wave| differences.iter().map(|both| both[wave]).sum::<f64>() / differences.len() as f64);
    let worst = differences.as_flattened().iter().copied().fold(0.0, f64::max);
    println!(
        "| unknowns, spinning / posed | `--spin` (s) | separate solves (s) | ratio | mean difference, V / H (dB) | largest (dB) |"
    );
    println!("|--:|--:|--:|--:|--:|--:|");
    println!(
        "| {} / {unknowns} | {together:.1} | {separate:.0} | {:.1} | {v:.3} / {h:.3} | {worst:.3} |",
        summary["unknowns"],
        separate / together
    );
}
