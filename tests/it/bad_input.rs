//! Wrong usage exits with 2, a model or run that fails with 1, and neither loses anything.

use crate::sandbox::Sandbox;

#[test]
fn wrong_usage_exits_with_2() {
    let sandbox = Sandbox::new();
    for (line, words) in [
        ("", "Usage"),
        ("estimate decay.ant", "--t-end"),
        ("estimate decay.ant --t-end -1", "greater than 0"),
        ("estimate decay.ant --t-end 1,5", "decimals with a point"),
        ("estimate decay.ant --t-end nan", "finite"),
        ("estimate decay.ant --t-end 1 --tolerance 1 --steps 4", "cannot be used with"),
        ("estimate decay.ant --t-end 1 --steps 4 --chains 1000", "powers of two"),
        ("estimate decay.ant --t-end 1 --steps 1.5", "whole number"),
        ("estimate decay.ant --t-end 1 --points 1", "--points"),
        ("estimate decay.ant --t-end 1 --sampler qmc", "array-rqmc"),
        ("estimate decay.ant --t-end 1 --sort best", "look-ahead"),
        ("estimate decay.ant --t-end 1 --set k", "NAME=VALUE"),
        ("estimate decay.ant --t-end 1 --threads 0", "greater than 0"),
        ("estimate decay.ant --t-end 1 --scan k=1..2", "FIRST:LAST:COUNT"),
        ("estimate decay.ant --t-end 1 --scan k=1,2 --scan k=3", "twice"),
        ("estimate decay.ant --t-end 1 --scan k=1:2:2000 --scan X=1:2000:2000", "at most"),
        ("estimate decay.ant --t-end 1 --plot picture.pdf", ".svg or .png"),
        ("estimate decay.ant --t-end 1 --output decay.ant", "also an input"),
        ("estimate decay.ant --t-end 1 --shard 1/2", "--seed"),
        ("estimate decay.ant --t-end 1 --seed 1 --shard 3/2", "no shard 3/2"),
        ("simulate decay.ant --t-end 1 --runs 0", "--runs"),
        ("simulate decay.ant --t-end 1 --runs 1e9 --json", "--summary"),
        ("simulate decay.ant --t-end 1 --summary --plot a.svg --plot-kind histogram", "--summary"),
        ("simulate decay.ant --t-end 1 --runs 1e9 --summary --seed 1 --shard 1/2", "--method ssa"),
        ("convert decay.ant decay.omex", ".xml or .ant"),
    ] {
        sandbox.run(line).fails(2, words);
    }
}

#[test]
fn a_model_or_run_that_fails_exits_with_1() {
    let sandbox = Sandbox::new();
    sandbox.write("typo.ant", "X = 5\nX -> ; 2*(X\n");
    sandbox.write("page.xml", "<!DOCTYPE html><html></html>");
    for (line, words) in [
        ("check absent.xml", "cannot read absent.xml"),
        ("check examples", "cannot read examples"),
        ("check -", "empty"),
        ("check page.xml", "HTML"),
        ("check typo.ant", "typo.ant:2"),
        ("estimate examples/sir.ant --t-end 1 --set recovry=1", "did you mean `recovery`"),
        ("estimate examples/sir.ant --t-end 1 --scan recovry=1,2", "did you mean `recovery`"),
        ("estimate decay.ant --t-end 1 --observe Y", "`Y`"),
        ("estimate decay.ant --t-end 1 --set X=0.5", "--molecules-per-unit"),
        ("simulate decay.ant --t-end 1 --set k=-1", "decay"),
        (
            "simulate decay.ant --t-end 1 --runs 1e15 --summary --max-seconds 0.1",
            "--max-seconds ran out",
        ),
        ("merge decay.ant", "decay.ant: this is not a part"),
    ] {
        sandbox.run(line).fails(1, words);
    }
}

#[test]
fn a_failed_run_keeps_old_files_and_leaves_no_new_ones() {
    let sandbox = Sandbox::new();
    sandbox.script("mkdir out; echo old > out/a.csv; echo old > out/a.svg").ok();
    for command in ["simulate", "estimate"] {
        let line =
            format!("{command} decay.ant --t-end 1 --set k=-1 --output out/a.csv --plot out/a.svg");
        sandbox.run(&line).fails(1, "decay");
    }
    assert_eq!(sandbox.script("ls -A out; cat out/*").ok(), "a.csv\na.svg\nold\nold\n");
}

#[test]
fn an_unwritable_file_is_found_before_the_run() {
    let endless = "simulate decay.ant --t-end 1 --runs 1e15 --summary --max-seconds 60";
    for flag in ["--output", "--plot"] {
        Sandbox::new()
            .run(&format!("{endless} {flag} absent/a.svg"))
            .fails(1, "cannot write absent/a.svg");
    }
}

#[test]
fn files_as_people_save_them_give_the_same_result() {
    let sandbox = Sandbox::new();
    for model in ["examples/schloegl.ant", "models-sbml/schloegl.xml"] {
        let run = |path| sandbox.run(&format!("simulate {path} --t-end 1 --seed 1")).ok();
        let windows = format!("\u{feff}{}", sandbox.read(model).replace('\n', "\r\n"));
        sandbox.write("with mark.txt", &windows);
        sandbox
            .write("utf16", windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        for variant in ["'with mark.txt'", "utf16", "- < utf16"] {
            assert_eq!(run(variant), run(model), "{model} as {variant}");
        }
    }
}
