//! Job files and `efie-solve run`.

use std::fs;

use efie_solve::cli::shared::TABLE;

use super::{Desk, PROGRAM};

#[test]
fn a_job_has_every_option_and_gives_the_same_table_from_any_folder() {
    let desk = Desk::new();
    for folder in ["my models; \"é\"", "elsewhere/deep"] {
        fs::create_dir_all(desk.path(folder)).unwrap();
    }
    let boxes =
        [("body", [0.0; 3], [300.0, 200.0, 200.0]), ("nose", [300.0, 0.0, 0.0], [400.0, 200.0, 200.0])];
    desk.write_boxes("my models; \"é\"/it's.obj", &boxes);
    desk.write("my models; \"é\"/resin.csv", "freq_ghz,eps_re,eps_im\n0.1,3,-0.1\n1,3,-0.2\n");
    desk.write("points.csv", "x,y,z\n1,1,1\n");
    let options = "--unit mm --freq 200MHz,300MHz --remesh lambda/10 --monostatic --phi -90:90:30 --sector -30:30 --sector 30:90 \
                   --solver cors --tol 1e-4 --translate 0.1,0,0 --rotate z:20 --near-field points.csv --threads 2 -o first";
    let names = [
        "my models; \"é\"/it's.obj",
        "--material=nose:my models; \"é\"/resin.csv",
        "--material=body:coating=1mm,eps=4+coating=1mm,my models; \"é\"/resin.csv",
    ];
    desk.run_with(options, &names, 0);
    let job = desk.text("first/job.toml");
    assert!(TABLE.iter().all(|entry| job.contains(&format!("{} = ", entry.name))), "{job}");

    let mut again = desk.command(PROGRAM, "run ../../first/job.toml --out again");
    again.current_dir(desk.path("elsewhere/deep"));
    Desk::finish(again, 0);
    desk.run("run elsewhere/deep/again -o third", 0);
    for folder in ["elsewhere/deep/again", "third"] {
        for file in ["rcs.csv", "near_field.csv"] {
            assert_eq!(desk.text(&format!("{folder}/{file}")), desk.text(&format!("first/{file}")));
        }
    }
    assert_eq!(desk.text("third/job.toml"), job);
    assert_eq!(desk.json("third/summary.json")["sectors"], desk.json("first/summary.json")["sectors"]);
    assert!(desk.run("run first --resume", 0).stdout.contains("2 of 2 frequencies were already solved"));
}

#[test]
fn further_options_override_the_job() {
    let desk = Desk::new();
    desk.run("ball.stl --freq 100MHz --phi 0:90:45 --remesh 0.1 --formulation cfie --alpha 0.7", 0);
    let summary =
        desk.run("--json run ball-rcs/job.toml --freq 150MHz --formulation efie --pol h -o other", 0).stdout;
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&summary).unwrap()["settings"]["formulation"],
        "efie"
    );
    desk.run("ball.stl --freq 150MHz --phi 0:90:45 --remesh 0.1 --formulation efie --pol h -o direct", 0);
    assert_eq!(desk.text("other/rcs.csv"), desk.text("direct/rcs.csv"));
}

#[test]
fn a_job_of_the_users_is_never_replaced_and_never_in_the_way() {
    let desk = Desk::new();
    fs::create_dir(desk.path("study")).unwrap();
    let own = "\u{feff}mesh = '../ball.stl'\r\nfreq = [1e8, 200_000_000] # mine\r\nphi = [0, 90]\r\nmax_iter = 50\r\nmonostatic = true\r\nout = '.'\r\n";
    desk.write("study/job.toml", own);
    assert_eq!(desk.run("run study/job.toml", 0).stderr, "");
    assert_eq!(desk.table("study/rcs.csv").len(), 8);
    assert!(
        desk.run("ball.stl --freq 50MHz -o study", 0).stderr.contains("job.toml is not as a run wrote it")
    );
    assert_eq!(desk.text("study/job.toml"), own);

    desk.run("ball.stl --freq 100MHz", 0);
    desk.run("ball.stl --freq 120MHz", 0);
    let edited = desk.text("ball-rcs/job.toml").replace("120MHz", "130MHz");
    desk.write("ball-rcs/job.toml", &edited);
    desk.run("run ball-rcs/job.toml", 0);
    assert_eq!(desk.table("ball-rcs/rcs.csv")[0]["freq_hz"], "130000000");
    assert_eq!(desk.text("ball-rcs/job.toml"), edited);
}

#[test]
fn a_bad_job_is_refused_with_its_cure() {
    let desk = Desk::new();
    for (job, words) in [
        ("mesh = 'ball.stl'\nfreq = 1e8\nsolvr = 'cors'", "the nearest is `solver`"),
        ("mesh = 'ball.stl'\nfrequency = 1e8", "the nearest is `freq`"),
        ("mesh = 'ball.stl'\nfreq = 100MHz", "line 2"),
        ("mesh = 'ball.stl'", "no frequency"),
        ("freq = 1e8", "no target"),
        ("mesh = 'ball.stl'\nfreq = 1e8\nground = 'no'", "true or false"),
        ("mesh = 'ball.stl'\nfreq = 1e8\nsolver = 'corse'", "cors"),
        ("mesh = 'gone.stl'\nfreq = 1e8", "no such file"),
    ] {
        desk.write("bad.toml", job);
        let message = desk.run("run bad.toml", 2).stderr;
        assert!(message.contains(words), "{message}");
    }

    desk.run("ball.stl --freq 100MHz", 0);
    desk.run("mesh sphere --radius 0.2 --edge 0.09 -o ball.stl", 0);
    assert!(desk.run("run ball-rcs", 2).stderr.contains("delete the job's `checksum` line"));
    let job = desk.text("ball-rcs/job.toml");
    desk.write(
        "ball-rcs/job.toml",
        job.lines().filter(|line| !line.starts_with("checksum")).collect::<Vec<_>>().join("\n"),
    );
    desk.run("run ball-rcs", 0);
}
